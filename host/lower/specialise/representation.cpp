#include "host/lower/specialise/representation.hpp"

#include <algorithm>
#include <bit>

namespace epi::lower {

using kernels::bare_header;
using kernels::Kind;
using Is = ShapeNode::Is;

namespace {

constexpr Operand kTrue = Operand::number(1);
constexpr Operand kFloat{Operand::Is::constant, Type::reference, kernels::kFloatTag};

constexpr Word kFloatsBit = std::countr_zero(kernels::Bits{kernels::kFloats});

Word code_of(Kind kind) { return static_cast<Word>(kind); }

Operands words_of(const std::vector<Symbolic>& values) {
  Operands words;
  for (const Symbolic& value : values)
    words.insert(words.end(), value.words.begin(), value.words.end());
  return words;
}

std::vector<Shape> shapes_of(const std::vector<Symbolic>& values) {
  std::vector<Shape> shapes(values.size());
  std::ranges::transform(values, shapes.begin(), &Symbolic::shape);
  return shapes;
}

Word count_words(const std::vector<Shape>& shapes, bool references) {
  Word count = 0;
  for (const Shape shape : shapes) count += std::ranges::count(shape->is_reference, references);
  return count;
}

Type type_of(bool is_reference) { return is_reference ? Type::reference : Type::number; }

}  // namespace

std::vector<Symbolic> Representation::split(const std::vector<Shape>& shapes,
                                            std::span<const Operand> words) {
  std::vector<Symbolic> parts;
  for (const Shape shape : shapes) {
    const auto own = words.first(shape->is_reference.size());
    parts.push_back({shape, {own.begin(), own.end()}});
    words = words.subspan(own.size());
  }
  return parts;
}

Symbolic Representation::tuple(const std::vector<Symbolic>& parts) {
  const std::vector<Shape> shapes = shapes_of(parts);
  return Shapes::fits(shapes) ? Symbolic{shapes_.of(Is::tuple, shapes), words_of(parts)}
                              : box_tuple(parts);
}

Symbolic Representation::closure(const Function& function, const std::vector<Symbolic>& captures) {
  const std::vector<Shape> shapes = shapes_of(captures);
  if (!Shapes::fits(shapes)) return box_closure(function, captures);
  return {shapes_.of(Is::closure, shapes, &function), words_of(captures)};
}

Symbolic Representation::array(const std::vector<Symbolic>& items) {
  Shape joined = shapes_.never();
  for (const Symbolic& one : items) joined = shapes_.join(joined, one.shape);
  const Shape shape = shapes_.array_of(joined);
  const Shape element = shape->parts[0];

  std::vector<Operands> cells;
  std::vector<Word> constants;
  for (const Symbolic& one : items) {
    const Operands& cell = cells.emplace_back(numbers_first(trimmed(widen(one, element)).words));
    if (element->is == Is::number && cell[0].is_constant()) constants.push_back(cell[0].word);
  }
  if (constants.size() == items.size()) return {shape, {instances_.literal(std::move(constants))}};

  Operands words{
      Operand::number(kernels::with_length(Shapes::layout_for(element), std::ssize(items)))};
  for (std::size_t k = 0; k < cells[0].size(); ++k) {
    for (const Operands& cell : cells) words.push_back(cell[k]);
  }
  if (element->is == Is::tuple || element->is == Is::view)
    words.push_back(instances_.recipe_for(element));
  return {shape, {b_.record(std::move(words))}};
}

Symbolic Representation::box_tuple(const std::vector<Symbolic>& parts) {
  std::vector<Symbolic> items(parts.size());
  std::ranges::transform(parts, items.begin(), [&](const Symbolic& part) { return box(part); });
  Operands words{Operand::number(bare_header(Kind::tuple, std::ssize(parts)))};
  if (Shapes::is_wide(shapes_of(parts), b_.form.settings.floats)) {
    words[0].word |= kernels::kFloats;
    std::ranges::copy(numbers_first(words_of(items)), std::back_inserter(words));
    return item(b_.record(std::move(words)));
  }
  Operand unknown_bits;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const auto [number, reference] = std::pair(items[k].words[0], items[k].words[1]);
    const Operand is_reference =
        parts[k].shape->is == Is::any || reference.is_constant() ? b_.flag(reference) : kTrue;
    words.push_back(b_.select(is_reference, reference, number, Type::number));
    Operand& sum = is_reference.is_constant() ? words[0] : unknown_bits;
    const Word position = kernels::kFormShift + static_cast<Word>(k);
    sum = b_.compute(Operator::add, sum, b_.compute(Operator::shift_left, is_reference, position));
  }
  words[0] = b_.compute(Operator::add, unknown_bits, words[0]);
  return item(b_.record(std::move(words)));
}

Symbolic Representation::box_closure(const Function& function,
                                     const std::vector<Symbolic>& captures) {
  const Instance& entry =
      instances_.find(caller_, function, shapes_of(captures), shapes_.any(), true);
  std::vector<Symbolic> stored;
  for (std::size_t k = 0; k < captures.size(); ++k)
    stored.push_back(widen(captures[k], entry.captures[k]));
  const Word header = kernels::record_header(Kind::closure, 1 + count_words(entry.captures, false),
                                             count_words(entry.captures, true));
  Operands words{Operand::number(header), entry.routine};
  std::ranges::copy(numbers_first(words_of(stored)), std::back_inserter(words));
  return item(b_.record(std::move(words)));
}

std::vector<Symbolic> Representation::captures_of(Operand closure,
                                                  const std::vector<Shape>& shapes) {
  std::int32_t next_number = 2;
  auto next_reference = static_cast<std::int32_t>(next_number + count_words(shapes, false));
  Operands words;
  for (const Shape shape : shapes) {
    for (const bool reference : shape->is_reference) {
      words.push_back(
          b_.load(closure, {}, reference ? next_reference++ : next_number++, type_of(reference)));
    }
  }
  return split(shapes, words);
}

Symbolic Representation::box(const Symbolic& value) {
  if (value.shape->has_views && (value.shape->is == Is::view || value.shape->is == Is::array)) {
    if (value.shape->is == Is::array || value.shape->parts[0]->is != Is::array ||
        value.shape->parts[0]->has_views)
      return box(copy(value, shapes_.without_views(shapes_.cell_of(value.shape))));
    Symbolic whole = viewed(value);
    const Operand is_whole = b_.compute(Operator::equal, length(value), length(whole));
    const auto own_cells = [&] { return copy(value, shapes_.cell_of(value.shape)); };
    return box(either(is_whole, [&] { return whole; }, own_cells).value_or(whole));
  }
  switch (value.shape->is) {
    case Is::floating: return {shapes_.any(), {value.words[0], kFloat}};
    case Is::any: return value;
    case Is::number: return {shapes_.any(), {value.words[0], Operand::null()}};
    case Is::range: return item(b_.record({header(value)}));
    case Is::tuple: return box_tuple(parts_of(value));
    case Is::closure: return box_closure(*value.shape->function, parts_of(value));
    default: return item(value.words[0]);
  }
}

Symbolic Representation::widen(const Symbolic& value, Shape shape) {
  if (value.shape == shape) return value;
  if (shape->is == Is::any) return box(value);
  if (shape->is == Is::view) {
    const bool is_view = value.shape->is == Is::view;
    const Operand size = length(value);
    return view(widen(is_view ? viewed(value) : value, shape->parts[0]),
                is_view ? value.words[0] : Operand{}, size);
  }
  if (shape->is == Is::sequence || shape->is == Is::array)
    return {shape, {shape->has_views ? value.words[0] : box(value).words[1]}};
  std::vector<Symbolic> parts = parts_of(value);
  for (std::size_t k = 0; k < parts.size(); ++k) parts[k] = widen(parts[k], shape->parts[k]);
  return {shape, words_of(parts)};
}

Outcome Representation::either(Operand condition, const std::function<Outcome()>& yes,
                               const std::function<Outcome()>& no) {
  const Operand flag = b_.flag(condition);
  if (flag.is_constant()) return flag.word != 0 ? yes() : no();
  std::array shapes{shapes_.never(), shapes_.never()};
  const auto arm = [&](int k) {
    return control_.arm([&]() -> std::optional<Operands> {
      Outcome outcome = k == 0 ? yes() : no();
      if (!outcome) return std::nullopt;
      shapes.at(k) = outcome->shape;
      return std::move(outcome->words);
    });
  };
  std::array arms{arm(0), arm(1)};
  const Shape shape = shapes_.join(shapes[0], shapes[1]);
  for (const int k : {0, 1}) {
    std::optional<Operands>& words = arms.at(k).words;
    if (!words || shapes.at(k) == shape) continue;
    control_.extend(arms.at(k), [&] { words = widen({shapes.at(k), *words}, shape).words; });
  }
  auto words = control_.branch(flag, std::move(arms[0]), std::move(arms[1]));
  return words ? Outcome({shape, std::move(*words)}) : std::nullopt;
}

Operand Representation::is_float(const Symbolic& value) {
  if (value.shape->is != Is::any || !b_.form.settings.floats)
    return Operand::number(value.shape->is == Is::floating ? 1 : 0);
  return b_.compute(Operator::equal, value.words[1], kFloat);
}

Operand Representation::truth(const Symbolic& value) {
  if (value.shape->is > Is::floating && value.shape->is != Is::any) return kTrue;
  const Operand floats = is_float(value);
  if (floats.is_constant(0)) return b_.flag(value.words[0]);
  return b_.select(floats, b_.compute_floats(Operator::not_equal, value.words[0], {}),
                   b_.flag(value.words[0]), Type::flag);
}

/// 0 for a number.
Operand Representation::header(const Symbolic& value) {
  switch (value.shape->is) {
    case Is::number: return {};
    case Is::floating: return Operand::number(kernels::kFloatHeader);
    case Is::range:
    case Is::view:
      return b_.compute(Operator::add,
                        b_.compute(Operator::shift_left, length(value), kernels::kSizeShift),
                        code_of(Kind::range));
    case Is::tuple:
      return Operand::number(bare_header(Kind::tuple, std::ssize(value.shape->parts)));
    case Is::closure: return Operand::number(code_of(Kind::closure));
    default: break;
  }
  const Operand floats = is_float(value);
  const Operand object = b_.select(floats, Operand::null(), value.words.back(), Type::reference);
  return b_.select(floats, Operand::number(kernels::kFloatHeader),
                   b_.header(object, value.shape->is == Is::any), Type::number);
}

Operand Representation::header_bit(const Symbolic& value, Word position) {
  return b_.compute(Operator::bit_and, b_.compute(Operator::shift_right, header(value), position),
                    1);
}

Operand Representation::kind(const Symbolic& value) {
  return b_.compute(Operator::bit_and, header(value), kernels::kKindMask);
}

bool Representation::require(Operand a, Operand b, const Demand& demand, Operand first,
                             Operand second) {
  const Clock& now = control_.now();
  return b_.check({a, b, 0, now.base, now.offset, first, second}, demand);
}

bool Representation::require_kind(const Symbolic& value, Operand a, Operand b,
                                  const Demand& demand) {
  return require(
      a, b, demand, b_.compute(Operator::bit_and, header(value), kernels::kVisibleMask),
      value.shape->is <= Is::floating || value.shape->is == Is::any ? value.words[0] : kTrue);
}

bool Representation::is_number(const Symbolic& value, const Demand& demand) {
  if (value.shape->is != Is::any) return value.shape->is <= Is::floating || refuse(value, demand);
  return require_kind(value, b_.compute(Operator::more, value.words[1], 0), kTrue, demand);
}

std::optional<Operand> Representation::as_integer(const Symbolic& value, const Demand& demand) {
  const Is is = value.shape->is;
  const bool passes =
      is == Is::number ||
      (is == Is::any ? require_kind(value, value.words[1], kTrue, demand) : refuse(value, demand));
  return passes ? std::optional(value.words[0]) : std::nullopt;
}

Symbolic Representation::tuple_part(const Symbolic& tuple, Word size, std::int32_t part) {
  const Operand object = tuple.words[1];
  const Operand word = b_.load(object, {}, 1 + part, Type::number);
  if (size > kernels::kShortTuple)
    return {shapes_.any(),
            {word, b_.load(object, Operand::number(size), 1 + part, Type::reference)}};
  const Operand is_reference = header_bit(tuple, kernels::kFormShift + part);
  const Operand number = b_.select(is_reference, kTrue, word, Type::number);
  const Operand reference = b_.select(is_reference, word, Operand::null(), Type::reference);
  if (!b_.form.settings.floats) return {shapes_.any(), {number, reference}};
  // A wide tuple has none of those bits.
  const Operand is_wide = header_bit(tuple, kFloatsBit);
  const Operand second = b_.load(
      object, b_.select(is_wide, Operand::number(size), {}, Type::number), 1 + part, Type::number);
  return {shapes_.any(), {number, b_.select(is_wide, second, reference, Type::reference)}};
}

std::optional<std::vector<Symbolic>> Representation::as_tuple(const Symbolic& value,
                                                              const Demand& demand) {
  if (value.shape->is == Is::tuple && std::ssize(value.shape->parts) == demand.arity)
    return parts_of(value);
  if (value.shape->is != Is::any) {
    refuse(value, demand);
    return std::nullopt;
  }
  const Operand visible = b_.compute(Operator::bit_and, header(value), kernels::kVisibleMask);
  const Operand differs =
      b_.compute(Operator::bit_xor, visible, bare_header(Kind::tuple, demand.arity));
  if (!require_kind(value, differs, kTrue, demand)) return std::nullopt;
  std::vector<Symbolic> parts;
  for (std::int32_t k = 0; k < demand.arity; ++k)
    parts.push_back(tuple_part(value, demand.arity, k));
  return parts;
}

bool Representation::is_function(const Symbolic& value, const Demand& demand) {
  if (value.shape->is != Is::any) return value.shape->is == Is::closure || refuse(value, demand);
  return require_kind(value, b_.compute(Operator::bit_xor, kind(value), code_of(Kind::closure)),
                      kTrue, demand);
}

bool Representation::is_array(const Symbolic& value, const Demand& demand) {
  const Is is = value.shape->is;
  if (is != Is::any) return (is >= Is::range && is <= Is::view) || refuse(value, demand);
  // The kinds of arrays come first, after the 0 of a number.
  const Operand rank = b_.compute(Operator::subtract, kind(value), code_of(Kind::range));
  return require_kind(value, rank, Operand::number(code_of(Kind::tuple) - code_of(Kind::range)),
                      demand);
}

Operand Representation::length(const Symbolic& array) {
  if (array.shape->is == Is::range) return array.words[0];
  if (array.shape->is == Is::view) return array.words[1];
  return b_.compute(Operator::shift_right, header(array), kernels::kSizeShift);
}

std::vector<Word> Representation::columns_of(Shape element) {
  Word next_number = 0;
  Word next_reference = count_words({element}, false);
  std::vector<Word> columns;
  for (const bool reference : element->is_reference)
    columns.push_back(reference ? next_reference++ : next_number++);
  return columns;
}

Operand Representation::place_of(const Symbolic& array, Operand index, Word column) {
  if (column == 0) return index;
  return b_.compute(Operator::add, index, b_.compute(Operator::multiply, length(array), column));
}

Outcome Representation::cell(const Symbolic& array, Operand index) {
  if (array.shape->is == Is::view)
    return cell(viewed(array), b_.compute(Operator::add, index, array.words[0]));
  if (array.shape->is == Is::range) return number(index);
  if (array.shape->is == Is::sequence) return number(first_word(array, index));
  if (array.shape->is == Is::any) return unknown_cell(array, index);
  Symbolic cell{array.shape->parts[0]};
  if (cell.shape->is == Is::never) return std::nullopt;
  const std::vector<Word> columns = columns_of(cell.shape);
  for (std::size_t k = 0; k < columns.size(); ++k) {
    cell.words.push_back(b_.load(array.words[0], place_of(array, index, columns[k]), 1,
                                 type_of(cell.shape->is_reference[k])));
  }
  return cell;
}

/// A range has no cells, so the load takes its header instead.
Operand Representation::first_word(const Symbolic& array, Operand index) {
  const Operand is_range = b_.compute(Operator::equal, kind(array), code_of(Kind::range));
  const Operand place = b_.select(is_range, Operand::number(-1), index, Type::number);
  return b_.select(is_range, index, b_.load(array.words.back(), place, 1, Type::number),
                   Type::number);
}

Symbolic Representation::unknown_cell(const Symbolic& array, Operand index) {
  const Operand row = array.words[1];
  const Operand by_column = b_.compute(Operator::equal, kind(array), code_of(Kind::columns));
  Strand boxed = control_.arm([&] { return item(b_.box_cell(row, index)).words; });
  Strand plain = control_.arm([&] {
    const Operand has_number = header_bit(array, kernels::kFormShift);
    const Operand has_reference = header_bit(array, kernels::kFormShift + kernels::kColumnBits);
    const Operand after_numbers =
        b_.compute(Operator::add, index, b_.select(has_number, length(array), {}, Type::number));
    const Operand place =
        b_.select(has_reference, after_numbers, Operand::number(-1), Type::number);
    const Operand only_reference = b_.compute(Operator::more, has_reference, has_number);
    const Operand tag = b_.form.settings.floats ? b_.select(header_bit(array, kFloatsBit), kFloat,
                                                            Operand::null(), Type::reference)
                                                : Operand::null();
    return Operands{
        b_.select(only_reference, kTrue, first_word(array, index), Type::number),
        b_.select(has_reference, b_.load(row, place, 1, Type::number), tag, Type::reference)};
  });
  return {shapes_.any(),
          control_.branch(by_column, std::move(boxed), std::move(plain)).value_or(Operands{})};
}

}  // namespace epi::lower
