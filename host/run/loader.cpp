#include "host/run/loader.hpp"

#include <algorithm>
#include <numeric>

#include "host/limits/watchdog.hpp"
#include "host/support/deep.hpp"
#include "host/values/read_back.hpp"
#include "kernels/recipe.hpp"

namespace epi {

namespace {

using namespace kernels;
using lower::Shape;

/// Lays values out as fixed objects, in the way that their shapes promise. Small ones are gathered,
/// to be copied in one piece.
class Loader {
 public:
  Loader(device::Session& session, device::Heap& heap, bool floats)
      : session_(session), heap_(heap), floats_(floats) {}

  /// Appends the words that hold the value.
  void add_words(const Value& value, Shape shape, std::vector<Word>& words) {
    using Is = lower::ShapeNode::Is;
    if (shape->is == Is::number || shape->is == Is::floating)
      return words.push_back(item(value).number);
    if (shape->is == Is::tuple) {
      for (std::size_t k = 0; k < value.size(); ++k) add_words(value[k], shape->parts[k], words);
      return;
    }
    if (shape->is != Is::any) return words.push_back(object(value, shape));
    const Item loaded = item(value);
    words.insert(words.end(), {loaded.number, loaded.reference});
  }

  Word numbers(std::span<const Word> cells, Word flags = 0) {
    return place(with_length(array_layout(Kind::array, 1, 0) | flags, std::ssize(cells)), cells);
  }

  void flush() {
    session_.upload(page_, staged_.data(), std::ssize(staged_));
    staged_.clear();
  }

 private:
  Item item(const Value& value) {
    if (value.kind() == Value::Kind::number) return {value.number(), 0};
    if (value.kind() == Value::Kind::floating) return {bits_of(value.as_double()), kFloatTag};
    return {1, deep([&] { return object(value, nullptr); })};
  }

  /// With no shape, every part is an item.
  Word object(const Value& value, Shape shape) {
    const std::pair key(value.identity(),
                        value.holds_numbers() || value.holds_floats() ? nullptr : shape);
    if (const auto known = addresses_.find(key); known != addresses_.end()) return known->second;
    const std::span bits(reinterpret_cast<const Word*>(value.floats().data()),
                         value.floats().size());
    const Word address = value.holds_numbers()  ? numbers(value.numbers())
                         : value.holds_floats() ? numbers(bits, kFloats)
                         : shape != nullptr     ? cells(value, shape->parts[0])
                                                : items(value);
    return addresses_[key] = address;
  }

  Word cells(const Value& array, Shape element) {
    const std::size_t size = array.size();
    const Word layout = lower::Shapes::layout_for(element);
    std::vector<Word> words(size * words_per_cell(layout));
    std::vector<Word> cell;
    for (std::size_t k = 0; k < size; ++k) {
      cell.clear();
      add_words(array[k], element, cell);
      std::array<Word, 2> next_column{0, numbers_per_cell(layout)};
      for (std::size_t c = 0; c < cell.size(); ++c)
        words[next_column.at(element->is_reference[c] ? 1 : 0)++ * size + k] = cell[c];
    }
    if (kind_of(layout) == Kind::columns) {
      Word& recipe = recipes_[element];
      if (recipe == 0) recipe = numbers(lower::Shapes::recipe_for(element, floats_));
      words.push_back(recipe);
    }
    return place(with_length(layout, static_cast<Word>(size)), words);
  }

  Word items(const Value& value) {
    const auto size = static_cast<Word>(value.size());
    const bool is_tuple = value.kind() == Value::Kind::tuple;
    const bool is_short = is_tuple && size <= kShortTuple && !floats_;
    Word header = is_tuple ? bare_header(Kind::tuple, size) | (is_short ? 0 : kFloats)
                           : with_length(array_layout(Kind::array, 1, 1), size);
    std::vector<Word> words(words_in(header) - 1);
    for (Word k = 0; k < size; ++k) {
      const Item part = item(value[k]);
      words[k] = part.number;
      if (part.reference == 0) continue;
      words[is_short ? k : size + k] = part.reference;
      if (is_short) header |= Word{1} << (kFormShift + k);
    }
    return place(header, words);
  }

  Word place(Word header, std::span<const Word> words) {
    constexpr Word kLargestPage = Word{1} << 18;
    header |= kFixed;
    const Word size = 1 + std::ssize(words);
    if (size > kLargestPage / 8) {
      Word* own = heap_.allocate_fixed(size);
      session_.upload(own, &header);
      session_.upload(own + 1, words.data(), size - 1);
      return address_of(own);
    }
    if (std::ssize(staged_) + size > page_words_) {
      flush();
      page_words_ = std::min(kLargestPage, 4 * std::max(page_words_, size));
      page_ = heap_.allocate_fixed(page_words_);
    }
    const Word address = address_of(page_ + staged_.size());
    staged_.push_back(header);
    staged_.insert(staged_.end(), words.begin(), words.end());
    return address;
  }

  device::Session& session_;
  device::Heap& heap_;
  bool floats_;
  std::map<std::pair<const void*, Shape>, Word> addresses_;
  std::map<Shape, Word> recipes_;
  std::vector<Word> staged_;
  Word* page_ = nullptr;
  Word page_words_ = 0;
};

/// The tuples in an array's columns are rebuilt on the host, and have odd addresses.
class ObjectOpener {
 public:
  ObjectOpener(const device::HeapImage& image, Word most_bytes)
      : image_(image), budget_(most_bytes) {}

  Opened operator()(Word address) {
    const Word* object = (address & 1) != 0 ? at(address - 1) : image_(address);
    const Word header = *object;
    if (kind_of(header) == Kind::closure) return {Value::Kind::function};
    const Word size = length_of(header);
    const bool holds_numbers = kind_of(header) <= Kind::array && is_flat_array(header);
    budget_.spend(size * (holds_numbers ? kWordBytes : Word{sizeof(Item) + sizeof(Value)}));
    if (kind_of(header) == Kind::tuple) return {Value::Kind::tuple, parts_of(object)};

    Opened opened{Value::Kind::array};
    if (kind_of(header) == Kind::range) {
      opened.numbers.resize(size);
      std::iota(opened.numbers.begin(), opened.numbers.end(), Word{0});
    } else if (holds_numbers && (header & kFloats) != 0) {
      opened.floats.resize(size);
      std::ranges::transform(object + 1, object + 1 + size, opened.floats.begin(), as_float);
    } else if (holds_numbers) {
      opened.numbers.assign(object + 1, object + 1 + size);
    } else if (kind_of(header) == Kind::columns) {
      open_columns(object, opened);
    } else {
      for (Word k = 1; k <= size; ++k)
        opened.parts.push_back({object[k], object[k + numbers_in(header)]});
    }
    return opened;
  }

 private:
  static std::vector<Item> parts_of(const Word* tuple) {
    const Word size = length_of(*tuple);
    std::vector<Item> parts;
    for (Word k = 1; k <= size; ++k) {
      const bool may_refer = is_reference_at(*tuple, k);
      parts.push_back({tuple[k], may_refer ? tuple[k + numbers_in(*tuple)] : 0});
    }
    return parts;
  }

  static Value tuple_of_numbers(const Word* tuple) {
    std::vector<Value> parts;
    for (const Item part : parts_of(tuple))
      parts.push_back(part.is_number() ? value_of_number(part)
                                       : tuple_of_numbers(at(part.reference - 1)));
    return Value::tuple(std::move(parts));
  }

  void open_columns(const Word* array, Opened& opened) {
    const Word* recipe = image_(recipe_of(array));
    const Word size = length_of(*array);
    const Word words = length_of(*recipe);
    budget_.spend(size * words * Word{sizeof(Value)});
    const bool is_flat = is_flat_array(*array);
    Word* tuple = rebuilt_.emplace_back(is_flat ? words : size * words).data();
    for (Word k = 0; k < size; ++k) {
      follow_recipe(recipe, array, k, tuple, address_of(tuple) + 1);
      if (is_flat) {
        opened.items.push_back(tuple_of_numbers(tuple));
      } else {
        opened.parts.push_back({1, address_of(tuple) + 1});
        tuple += words;
      }
    }
  }

  const device::HeapImage& image_;
  HostBudget budget_;
  std::deque<std::vector<Word>> rebuilt_;
};

}  // namespace

std::vector<Word> load_constants(const lower::BlockProgram& program,
                                 const std::vector<Value>& inputs, device::Session& session,
                                 device::Heap& heap) {
  Loader loader(session, heap, program.form.settings.floats);
  std::vector<std::vector<Word>> input_words(inputs.size());
  for (std::size_t k = 0; k < inputs.size(); ++k)
    loader.add_words(inputs[k], program.inputs[k], input_words[k]);

  std::vector<Word> constants = program.tables.constants;
  Word place = program.tables.first_given;
  for (const lower::Given& given : program.form.givens) {
    constants[place++] =
        given.is == lower::Given::Is::literal ? loader.numbers(given.literal.numbers())
        : given.is == lower::Given::Is::input ? input_words[given.input][given.word]
                                              : session.backend().geometry().most_writes_in_order;
  }
  loader.flush();
  return constants;
}

Value read_answer(const device::HeapImage& image, Item item, Word most_bytes) {
  return ValueReader(ObjectOpener(image, most_bytes))(item);
}

}  // namespace epi
