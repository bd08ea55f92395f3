#include "host/lower/specialise/representation.hpp"

#include <algorithm>

namespace epi::lower {

using kernels::bare_header;
using kernels::Kind;
using Is = ShapeNode::Is;

namespace {

constexpr Operand kTrue = Operand::number(1);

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
    const Operands& cell = cells.emplace_back(numbers_first(widen(one, element).words));
    if (element->is == Is::number && cell[0].is_constant()) constants.push_back(cell[0].word);
  }
  if (constants.size() == items.size()) return {shape, {instances_.literal(std::move(constants))}};

  Operands words{
      Operand::number(kernels::with_length(Shapes::layout_for(element), std::ssize(items)))};
  for (std::size_t k = 0; k < cells[0].size(); ++k) {
    for (const Operands& cell : cells) words.push_back(cell[k]);
  }
  if (element->is == Is::tuple) words.push_back(instances_.recipe_for(element));
  return {shape, {b_.record(std::move(words))}};
}

Symbolic Representation::box_tuple(const std::vector<Symbolic>& parts) {
  std::vector<Symbolic> items(parts.size());
  std::ranges::transform(parts, items.begin(), [&](const Symbolic& part) { return box(part); });
  Operands words{Operand::number(bare_header(Kind::tuple, std::ssize(parts)))};
  if (std::ssize(parts) > kernels::kShortTuple) {
    std::ranges::copy(numbers_first(words_of(items)), std::back_inserter(words));
    return item(b_.record(std::move(words)));
  }
  Operand unknown_bits;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const auto [number, reference] = std::pair(items[k].words[0], items[k].words[1]);
    const Operand is_reference = parts[k].shape->is == Is::any || reference.is_constant()
                                     ? b_.flag(reference)
                                     : kTrue;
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
  switch (value.shape->is) {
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
  if (shape->is == Is::sequence || shape->is == Is::array) return {shape, {box(value).words[1]}};
  std::vector<Symbolic> parts = parts_of(value);
  for (std::size_t k = 0; k < parts.size(); ++k) parts[k] = widen(parts[k], shape->parts[k]);
  return {shape, words_of(parts)};
}

Operand Representation::truth(const Symbolic& value) {
  return value.shape->is == Is::number || value.shape->is == Is::any ? value.words[0] : kTrue;
}

/// 0 for a number.
Operand Representation::header(const Symbolic& value) {
  switch (value.shape->is) {
    case Is::number: return {};
    case Is::range:
      return b_.compute(Operator::add,
                        b_.compute(Operator::shift_left, value.words[0], kernels::kSizeShift),
                        code_of(Kind::range));
    case Is::tuple: return Operand::number(bare_header(Kind::tuple, std::ssize(value.shape->parts)));
    case Is::closure: return Operand::number(code_of(Kind::closure));
    default: return b_.header(value.words.back(), value.shape->is == Is::any);
  }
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
  return require(a, b, demand, b_.compute(Operator::bit_and, header(value), kernels::kVisibleMask),
                 truth(value));
}

std::optional<Operand> Representation::as_number(const Symbolic& value, const Demand& demand) {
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
    return {shapes_.any(), {word, b_.load(object, Operand::number(size), 1 + part, Type::reference)}};
  const Operand is_reference = header_bit(tuple, kernels::kFormShift + part);
  return {shapes_.any(),
          {b_.select(is_reference, kTrue, word, Type::number),
           b_.select(is_reference, word, Operand::null(), Type::reference)}};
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
  for (std::int32_t k = 0; k < demand.arity; ++k) parts.push_back(tuple_part(value, demand.arity, k));
  return parts;
}

bool Representation::is_function(const Symbolic& value, const Demand& demand) {
  if (value.shape->is != Is::any) return value.shape->is == Is::closure || refuse(value, demand);
  return require_kind(value, b_.compute(Operator::bit_xor, kind(value), code_of(Kind::closure)),
                      kTrue, demand);
}

bool Representation::is_array(const Symbolic& value, const Demand& demand) {
  const Is is = value.shape->is;
  if (is != Is::any)
    return is == Is::range || is == Is::sequence || is == Is::array || refuse(value, demand);
  // The kinds of arrays come first, after the 0 of a number.
  const Operand rank = b_.compute(Operator::subtract, kind(value), code_of(Kind::range));
  return require_kind(value, rank, Operand::number(code_of(Kind::tuple) - code_of(Kind::range)),
                      demand);
}

Operand Representation::length(const Symbolic& array) {
  if (array.shape->is == Is::range) return array.words[0];
  return b_.compute(Operator::shift_right, header(array), kernels::kSizeShift);
}

std::optional<Symbolic> Representation::cell(const Symbolic& array, Operand index) {
  if (array.shape->is == Is::range) return number(index);
  if (array.shape->is == Is::sequence) return number(first_word(array, index));
  if (array.shape->is == Is::any) return unknown_cell(array, index);
  Symbolic cell{array.shape->parts[0]};
  if (cell.shape->is == Is::never) return std::nullopt;
  Word next_number = 0;
  Word next_reference = count_words({cell.shape}, false);
  for (const bool reference : cell.shape->is_reference) {
    const Word column = reference ? next_reference++ : next_number++;
    const Operand start =
        column == 0 ? Operand{} : b_.compute(Operator::multiply, length(array), column);
    cell.words.push_back(
        b_.load(array.words[0], b_.compute(Operator::add, index, start), 1, type_of(reference)));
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
    const Operand place = b_.select(has_reference, after_numbers, Operand::number(-1), Type::number);
    const Operand only_reference = b_.compute(Operator::more, has_reference, has_number);
    return Operands{b_.select(only_reference, kTrue, first_word(array, index), Type::number),
                    b_.select(has_reference, b_.load(row, place, 1, Type::number), Operand::null(),
                              Type::reference)};
  });
  return {shapes_.any(),
          control_.branch(by_column, std::move(boxed), std::move(plain)).value_or(Operands{})};
}

}  // namespace epi::lower
