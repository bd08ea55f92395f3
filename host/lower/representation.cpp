#include "host/lower/representation.hpp"

#include <algorithm>

namespace epi::lower {

using kernels::array_header;
using kernels::Kind;
using Is = ShapeNode::Is;

namespace {

Word code_of(Kind kind) { return static_cast<Word>(kind); }

std::vector<Val> words_of(const std::vector<Symbolic>& values) {
  std::vector<Val> words;
  for (const Symbolic& value : values)
    words.insert(words.end(), value.words.begin(), value.words.end());
  return words;
}

Word count_words(const std::vector<Shape>& shapes, bool references) {
  Word count = 0;
  for (const Shape shape : shapes) count += std::ranges::count(shape->is_reference, references);
  return count;
}

}  // namespace

std::vector<Shape> Representation::shapes_of(const std::vector<Symbolic>& values) {
  std::vector<Shape> shapes(values.size());
  std::ranges::transform(values, shapes.begin(), &Symbolic::shape);
  return shapes;
}

std::vector<Symbolic> Representation::split(const std::vector<Shape>& shapes,
                                            std::span<const Val> words) {
  std::vector<Symbolic> parts;
  for (const Shape shape : shapes) {
    const auto own = words.first(shape->is_reference.size());
    parts.push_back({shape, {own.begin(), own.end()}});
    words = words.subspan(own.size());
  }
  return parts;
}

Symbolic Representation::tuple(Point at, const std::vector<Symbolic>& parts) {
  const std::vector<Shape> shapes = shapes_of(parts);
  return Shapes::fits(shapes) ? Symbolic{shapes_.of(Is::tuple, shapes), words_of(parts)}
                              : box_tuple(at, parts);
}

Symbolic Representation::closure(Point at, const Function& function,
                                 const std::vector<Symbolic>& captures) {
  const std::vector<Shape> shapes = shapes_of(captures);
  if (!Shapes::fits(shapes)) return box_closure(at, function, captures);
  return {shapes_.of(Is::closure, shapes, &function), words_of(captures)};
}

Symbolic Representation::array(Point at, const std::vector<Symbolic>& items) {
  Shape joined = shapes_.never();
  for (const Symbolic& one : items) joined = shapes_.join(joined, one.shape);
  const Shape shape = shapes_.array_of(joined);
  const Shape element = shape->parts[0];

  std::vector<Symbolic> cells;
  std::vector<Word> constants;
  for (const Symbolic& one : items) {
    cells.push_back(to_cell(at, one, element));
    if (const auto known = r_.pools.known(cells.back().words[0])) constants.push_back(*known);
  }
  if (element->is == Is::number && constants.size() == items.size()) {
    return {shape,
            {r_.pools.data.emplace_back(r_.pools.placeholder(), Value::array(std::move(constants)))
                 .first}};
  }
  const Word header = array_header(Shapes::layout_for(element), std::ssize(items));
  std::vector<Val> words{r_.pools.constant(header)};
  for (std::size_t k = 0; k < cells[0].words.size(); ++k) {
    for (const Symbolic& one : cells) words.push_back(one.words[k]);
  }
  return {shape, {r_.record(at, std::move(words))}};
}

Val Representation::object(Point at, std::vector<Val> start, const std::vector<Symbolic>& values) {
  for (const bool references : {false, true}) {
    for (const Symbolic& value : values) {
      for (std::size_t k = 0; k < value.words.size(); ++k) {
        if (value.shape->is_reference[k] == references) start.push_back(value.words[k]);
      }
    }
  }
  return r_.record(at, std::move(start));
}

Symbolic Representation::box_tuple(Point at, const std::vector<Symbolic>& parts) {
  std::vector<Symbolic> items(parts.size());
  std::ranges::transform(parts, items.begin(), [&](const Symbolic& part) { return box(at, part); });
  return item(object(at, {r_.pools.constant(array_header(Kind::tuple, std::ssize(parts)))}, items));
}

Symbolic Representation::box_closure(Point at, const Function& function,
                                     const std::vector<Symbolic>& captures) {
  const auto [block, shapes] = entry_of_(function, shapes_of(captures));
  std::vector<Symbolic> stored;
  for (std::size_t k = 0; k < captures.size(); ++k)
    stored.push_back(widen(at, captures[k], shapes[k]));
  const Word header = kernels::record_header(Kind::closure, 1 + count_words(shapes, false),
                                             count_words(shapes, true));
  return item(object(at, {r_.pools.constant(header), r_.pools.constant(block)}, stored));
}

std::vector<Symbolic> Representation::captures_of(Point at, Val closure,
                                                  const std::vector<Shape>& shapes) {
  std::int32_t next_number = 2;
  auto next_reference = static_cast<std::int32_t>(next_number + count_words(shapes, false));
  std::vector<Val> words;
  for (const Shape shape : shapes) {
    for (const bool reference : shape->is_reference) {
      words.push_back(
          r_.load(at, closure, kZero, reference ? next_reference++ : next_number++, reference));
    }
  }
  return split(shapes, words);
}

Symbolic Representation::box(Point at, const Symbolic& value) {
  switch (value.shape->is) {
    case Is::any: return value;
    case Is::number: return {shapes_.any(), {value.words[0], kZero}};
    case Is::range: return item(r_.record(at, {header(at, value)}));
    case Is::tuple: return box_tuple(at, parts_of(value));
    case Is::closure: return box_closure(at, *value.shape->function, parts_of(value));
    default: return item(value.words[0]);
  }
}

Symbolic Representation::widen(Point at, const Symbolic& value, Shape shape) {
  if (value.shape == shape) return value;
  if (shape->is == Is::any) return box(at, value);
  if (shape->is == Is::sequence) return {shape, {box(at, value).words[1]}};
  std::vector<Symbolic> parts = parts_of(value);
  for (std::size_t k = 0; k < parts.size(); ++k) parts[k] = widen(at, parts[k], shape->parts[k]);
  return {shape, words_of(parts)};
}

Symbolic Representation::to_cell(Point at, const Symbolic& value, Shape element) {
  if (element->is != Is::tuple || Shapes::is_stored_by_column(element))
    return widen(at, value, element);
  return {shapes_.of(Is::sequence),
          {box(at, value).words[1]}};  // any shape of one reference will do
}

Symbolic Representation::from_item(Point at, Val number, Val reference, Shape shape) {
  switch (shape->is) {
    case Is::any: return {shape, {number, reference}};
    case Is::number: return {shape, {number}};
    case Is::tuple: {
      const auto size = static_cast<std::int32_t>(shape->parts.size());
      std::vector<Symbolic> parts;
      parts.reserve(size);
      for (std::int32_t k = 0; k < size; ++k) {
        parts.push_back(from_item(at, r_.load(at, reference, kZero, 1 + k, false),
                                  r_.load(at, reference, kZero, 1 + size + k, true),
                                  shape->parts[k]));
      }
      return {shape, words_of(parts)};
    }
    default: return {shape, {reference}};
  }
}

Val Representation::truth(const Symbolic& value) {
  return value.shape->is == Is::number || value.shape->is == Is::any ? value.words[0] : kOne;
}

/// 0 for a number.
Val Representation::header(Point at, const Symbolic& value) {
  switch (value.shape->is) {
    case Is::number: return kZero;
    case Is::range:
      return r_.binary(at, Op::add,
                       r_.binary(at, Op::shift_left, value.words[0], Word{kernels::kSizeShift}),
                       code_of(Kind::range));
    case Is::tuple:
      return r_.pools.constant(array_header(Kind::tuple, std::ssize(value.shape->parts)));
    case Is::closure: return r_.pools.constant(code_of(Kind::closure));
    case Is::any: at.mask = r_.binary(at, Op::both, at.mask, value.words[1]); break;
    default:
      if (r_.enters_with(at.block, value.words[0])) at.mask = kOne;
  }
  return r_.load(at, value.words.back(), kZero, 0, false);
}

Val Representation::kind(Point at, const Symbolic& value) {
  return r_.binary(at, Op::bit_and, header(at, value), kernels::kKindMask);
}

bool Representation::require(const Cursor& at, Val a, Val b, const Demand& demand, Val first,
                             Val second) {
  return r_.check(at.point, a, b, demand,
                  {at.clock.base, r_.pools.constant(at.clock.offset), first, second});
}

bool Representation::require_kind(const Cursor& at, const Symbolic& value, Val a, Val b,
                                  const Demand& demand) {
  // The collector's bits are left out, so that the report is the same in every run.
  constexpr Word kKept = ~(kernels::kFixed | kernels::kPinned | kernels::kMarkMask);
  return require(at, a, b, demand, r_.binary(at.point, Op::bit_and, header(at.point, value), kKept),
                 truth(value));
}

std::optional<Val> Representation::as_number(const Cursor& at, const Symbolic& value,
                                             const Demand& demand) {
  const Is is = value.shape->is;
  const bool passes =
      is == Is::number || (is == Is::any ? require_kind(at, value, value.words[1], kOne, demand)
                                         : refuse(at, value, demand));
  return passes ? std::optional(value.words[0]) : std::nullopt;
}

std::optional<std::vector<Symbolic>> Representation::as_tuple(const Cursor& at,
                                                              const Symbolic& value,
                                                              const Demand& demand) {
  if (value.shape->is == Is::tuple && std::ssize(value.shape->parts) == demand.arity)
    return parts_of(value);
  if (value.shape->is != Is::any) {
    refuse(at, value, demand);
    return std::nullopt;
  }
  const Point point = at.point;
  const Val bare =
      r_.binary(point, Op::bit_and, header(point, value), ~(kernels::kFixed | kernels::kMarkMask));
  require_kind(at, value,
               r_.binary(point, Op::bit_xor, bare, array_header(Kind::tuple, demand.arity)), kOne,
               demand);
  const auto size = static_cast<std::int32_t>(demand.arity);
  std::vector<Symbolic> parts;
  parts.reserve(size);
  for (std::int32_t k = 0; k < size; ++k) {
    parts.push_back({shapes_.any(),
                     {r_.load(point, value.words[1], kZero, 1 + k, false),
                      r_.load(point, value.words[1], kZero, 1 + size + k, true)}});
  }
  return parts;
}

bool Representation::is_function(const Cursor& at, const Symbolic& value, const Demand& demand) {
  if (value.shape->is != Is::any)
    return value.shape->is == Is::closure || refuse(at, value, demand);
  return require_kind(
      at, value, r_.binary(at.point, Op::bit_xor, kind(at.point, value), code_of(Kind::closure)),
      kOne, demand);
}

bool Representation::is_array(const Cursor& at, const Symbolic& value, const Demand& demand) {
  const Is is = value.shape->is;
  if (is != Is::any)
    return is == Is::range || is == Is::sequence || is == Is::array || refuse(at, value, demand);
  // The kinds of arrays come first, after the 0 of a number.
  const Val rank = r_.binary(at.point, Op::subtract, kind(at.point, value), code_of(Kind::range));
  return require_kind(at, value, rank,
                      r_.pools.constant(code_of(Kind::tuple) - code_of(Kind::range)), demand);
}

Val Representation::length(Point at, const Symbolic& array) {
  if (array.shape->is == Is::range) return array.words[0];
  return r_.binary(at, Op::shift_right, header(at, array), Word{kernels::kSizeShift});
}

Symbolic Representation::cell(Point at, const Symbolic& array, Val index) {
  if (array.shape->is == Is::range) return number(index);
  if (array.shape->is != Is::array) return unknown_cell(at, array, index);
  const Shape element = array.shape->parts[0];
  const Val row = array.words[0];
  if (Shapes::is_stored_by_column(element)) {
    Symbolic tuple{element};
    for (Val place = index; tuple.words.size() < element->parts.size();
         place = r_.binary(at, Op::add, place, length(at, array))) {
      tuple.words.push_back(r_.load(at, row, place, 1, false));
    }
    return tuple;
  }
  const Val place =
      element->is == Is::any ? r_.binary(at, Op::add, index, length(at, array)) : index;
  return from_item(at, r_.load(at, row, index, 1, false), r_.load(at, row, place, 1, true),
                   element);
}

Symbolic Representation::unknown_cell(Point at, const Symbolic& array, Val index) {
  const Val row = array.words.back();
  const auto is = [&](Kind wanted) {
    return r_.binary(at, Op::equal, kind(at, array), code_of(wanted));
  };
  const auto where = [&](Op op, Val condition) {
    return Point{at.block, r_.binary(at, op, at.mask, condition), at.region};
  };
  const Val stored = r_.load(where(Op::unless, is(Kind::range)), row, index, 1, false);
  const Val first = r_.choose(at, is(Kind::range), index, stored, false);
  if (array.shape->is == Is::sequence) return number(first);

  const Val second = r_.load(where(Op::both, is(Kind::mixed)), row,
                             r_.binary(at, Op::add, index, length(at, array)), 1, false);
  const Val by_column =
      r_.binary(at, Op::both, r_.binary(at, Op::more, kind(at, array), code_of(Kind::numbers)),
                r_.binary(at, Op::less, kind(at, array), code_of(Kind::references)));
  const Val handle =
      r_.choose(at, by_column, r_.tuple_at(where(Op::both, by_column), row, index), first, true);
  const Val only_handles = r_.binary(at, Op::bit_or, by_column, is(Kind::references));
  return {shapes_.any(),
          {r_.choose(at, only_handles, kOne, first, false),
           r_.choose(at, only_handles, handle, second, true)}};
}

}  // namespace epi::lower
