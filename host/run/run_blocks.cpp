// A run of a flattened program: its inputs go into the cell table, and its answer comes out of it.
#include <algorithm>
#include <numeric>

#include "host/run/bulk.hpp"
#include "host/support/deep.hpp"
#include "host/values/read_back.hpp"

namespace epi {

namespace {

using namespace kernels;

/// Lays values out as fixed objects. Small ones are gathered, to be copied in one piece.
class Loader {
 public:
  Loader(device::Session& session, device::Heap& heap) : session_(session), heap_(heap) {}

  Item load(const Value& value) {
    if (value.kind() == Value::Kind::number) return {value.number(), 0};
    if (const auto known = addresses_.find(value.identity()); known != addresses_.end())
      return {1, known->second};
    const Word address = value.holds_numbers() ? place(Kind::numbers, value.size(), value.numbers())
                                               : compound(value);
    return {1, addresses_[value.identity()] = address};
  }

  void flush() {
    session_.upload(page_, staged_.data(), std::ssize(staged_));
    staged_.clear();
  }

 private:
  /// Lowering expects every array that can be stored by column to be so.
  std::optional<Word> by_column(const Value& array) {
    const std::size_t size = array.size();
    const std::size_t columns = array[0].size();
    if (columns < 2 || columns > kMaxColumns) return std::nullopt;
    std::vector<Word> words(columns * size);
    for (std::size_t k = 0; k < size; ++k) {
      const Value cell = array[k];
      if (cell.kind() != Value::Kind::tuple || cell.size() != columns) return std::nullopt;
      for (std::size_t c = 0; c < columns; ++c) {
        if (cell[c].kind() != Value::Kind::number) return std::nullopt;
        words[c * size + k] = cell[c].number();
      }
    }
    return place(columns_kind(static_cast<Word>(columns)), size, words);
  }

  Word compound(const Value& value) {
    if (value.kind() == Value::Kind::array) {
      if (const std::optional<Word> address = by_column(value)) return *address;
    }
    const std::size_t size = value.size();
    std::vector<Word> words(2 * size);
    for (std::size_t k = 0; k < size; ++k) {
      const Item item = deep([&] { return load(value[k]); });
      words[k] = item.number;
      words[size + k] = item.reference;
    }
    const std::span references = std::span(words).subspan(size);
    if (value.kind() == Value::Kind::tuple) return place(Kind::tuple, size, words);
    return std::ranges::count(references, 0) == 0 ? place(Kind::references, size, references)
                                                  : place(Kind::mixed, size, words);
  }

  Word place(Kind kind, std::size_t length, std::span<const Word> words) {
    constexpr Word kLargestPage = Word{1} << 18;
    const Word header = array_header(kind, static_cast<Word>(length)) | kFixed;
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
  std::unordered_map<const void*, Word> addresses_;
  std::vector<Word> staged_;
  Word* page_ = nullptr;
  Word page_words_ = 0;
};

std::vector<Word> constants_for(const lower::BlockProgram& blocks, const std::vector<Value>& inputs,
                                Loader loader) {
  std::vector<Word> constants = blocks.tables.constants;
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    const Item item = loader.load(inputs[k]);
    constants[~blocks.inputs[k].first] = item.number;
    constants[~blocks.inputs[k].second] = item.reference;
  }
  for (const auto& [val, value] : blocks.data) constants[~val] = loader.load(value).reference;
  loader.flush();
  return constants;
}

Opened open_object(const Word* object, HostBudget& budget) {
  const Kind kind = kind_of(*object);
  if (kind == Kind::closure) return {Value::Kind::function};
  const Word size = length_of(*object);
  const Word* cells = object + 1;
  Opened opened{kind == Kind::tuple ? Value::Kind::tuple : Value::Kind::array};
  budget.spend(size * (kind <= Kind::numbers ? kWordBytes : Word{sizeof(Item) + sizeof(Value)}));
  if (kind == Kind::numbers) {
    opened.numbers.assign(cells, cells + size);
  } else if (kind == Kind::range) {
    opened.numbers.resize(size);
    std::iota(opened.numbers.begin(), opened.numbers.end(), Word{0});
  } else if (!holds_references(kind)) {
    std::vector<Value> parts(numbers_per_cell(kind));
    budget.spend(size * std::ssize(parts) * Word{sizeof(Value)});
    for (Word k = 0; k < size; ++k) {
      for (Word c = 0; c < std::ssize(parts); ++c) parts[c] = cells[c * size + k];
      opened.items.push_back(Value::tuple(parts));
    }
  } else {
    const Word gap = kind == Kind::references ? 0 : size;
    for (Word k = 0; k < size; ++k) opened.parts.push_back({cells[k], cells[gap + k]});
  }
  return opened;
}

}  // namespace

void run_blocks(const Program::Compiled& program, const lower::BlockProgram& blocks,
                const std::vector<Value>& inputs, device::Session& session, Result& result) {
  device::Heap heap(session);
  device::BlockEngine engine(session, heap, blocks.tables,
                             constants_for(blocks, inputs, {session, heap}));
  engine.run();

  if (const Fault& fault = engine.fault(); fault.happened()) {
    const Demand& demand = blocks.demands[fault.check];
    result.status = demand.what == Demand::For::iota_fits ? Status::limit : Status::stuck;
    result.error = explain(program.source(), demand, fault.first, fault.second);
    result.error.round = result.span = fault.round;
    return;
  }
  const device::HeapImage image = heap.image();
  const auto& answer = *reinterpret_cast<const Answer*>(image(engine.answer()));
  if (answer.clock > session.settings().max_rounds) throw LimitReached{LimitReached::Of::rounds};
  result.span = answer.clock;

  HostBudget budget(session.settings().max_bytes);
  result.value = ValueReader([&](Word address) { return open_object(image(address), budget); })(
      {answer.number, answer.reference});
  if (program.tree() == nullptr) result.outputs = std::vector{result.value};
  if (blocks.tables.profiled) {
    result.profile =
        profile_of(program.source(), blocks.sites, engine.work_by_site(), image, answer.trail);
    result.profile->widths = engine.widths(result.span);
  }
}

}  // namespace epi
