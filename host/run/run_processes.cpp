// A run on the channel table: its outputs are read back through the offers that are left.
#include <algorithm>

#include "host/calculus/ending.hpp"
#include "host/run/bulk.hpp"
#include "kernels/table/scope.hpp"

namespace epi {

namespace {

using namespace kernels;

class HandleReader {
 public:
  HandleReader(const device::ProcessTables& tables, const device::HeapImage& image, Word round)
      : code_(tables.on_host()), image_(image), read_(code_, round, fault_, std::cref(image)) {}

  template <class T>
  [[nodiscard]] const T& object(Word address) const {
    return *reinterpret_cast<const T*>(image_(address));
  }

  [[nodiscard]] const Fault& fault() const { return fault_; }

  Opened open(Word name) {
    std::vector<calculus::OnOffer> offers;
    for (std::vector<Word> tree{object<Name>(name).channels}; !tree.empty();) {
      const Word address = tree.back();
      tree.pop_back();
      if (address == 0) continue;
      const auto& channel = object<Channel>(address);
      tree.insert(tree.end(), std::begin(channel.children), std::end(channel.children));
      if (channel.label() == Label::none || channel.label() == Label::all) continue;
      for (Word link = channel.queues; link != 0; link = object<Queue>(link).next) {
        const auto& queue = object<Queue>(link);
        if (queue.sort >= Queue::first_sort(Action::receive) || queue.size() == 0) continue;
        offers.push_back({channel.label(),
                          {channel.label_number, channel.label_name},
                          message_of(object<Offer>(image_(queue.slots)[1 + queue.head]))});
      }
    }
    return calculus::open_handle(offers);
  }

 private:
  std::vector<Item> message_of(const Offer& offer) {
    const Prefix& prefix = code_.prefixes[offer.prefix];
    std::vector<Item> message(prefix.arity, {1, Opened::kUnborn});
    if (prefix.fresh_names > 0) return message;
    for (Word k = 0; k < prefix.arity; ++k) message[k] = read_(prefix.message() + k, offer.scope);
    return message;
  }

  ProcessCode code_;
  const device::HeapImage& image_;
  Fault fault_;
  TermReader<std::reference_wrapper<const device::HeapImage>> read_;
};

void report(const Source& source, const lower::ProcessProgram& program, const Fault& fault,
            Result& result) {
  const auto [site, op] = program.checks[fault.check / kFlaws];
  result.status = Status::stuck;
  result.error = calculus::explain_flaw(source, static_cast<Flaw>(fault.check % kFlaws), site, op,
                                        fault.first, fault.second);
  result.error.round = fault.round;
}

void report_silence(const Source& source, const Program::Compiled::General& general,
                    const std::vector<Word>& counts, Result& result) {
  std::vector<std::pair<calculus::Process, Word>> waiting;
  for (std::size_t k = 0; k < counts.size(); ++k)
    waiting.emplace_back(general.program.origins[k], counts[k]);
  result.status = Status::stuck;
  result.error = calculus::explain_silence(source, general.module, std::move(waiting));
  result.error.round = result.span;
}

}  // namespace

void run_processes(const Program::Compiled& program, const Program::Compiled::General& general,
                   device::Session& session, bool profile, Result& result) {
  const Source& source = program.source();
  device::Heap heap(session);
  device::TableEngine engine(session, heap, general.program.tables, profile);
  engine.run();
  const TableStatus& status = engine.status();
  result.span = status.round;
  if (status.fault_reports > 0) return report(source, general.program, engine.fault(), result);
  if (status.outputs == 0) return report_silence(source, general, engine.waiting(), result);

  const device::HeapImage image = heap.image();
  HandleReader handles(general.program.tables, image, status.round);
  ValueReader read([&](Word name) { return handles.open(name); });
  std::vector<Value> outputs;
  for (Word link = status.outputs; link != 0;) {
    const auto& output = handles.object<Output>(link);
    outputs.push_back(read({output.number, output.reference}));
    link = output.previous;
  }
  if (handles.fault().happened()) return report(source, general.program, handles.fault(), result);
  std::ranges::reverse(outputs);
  result.value = outputs.front();
  if (program.tree() == nullptr) result.outputs = std::move(outputs);

  if (!profile) return;
  std::vector<Site> sites;
  for (const calculus::Process origin : general.program.origins)
    sites.push_back(origin != nullptr ? origin->site : Site{});
  result.profile = profile_of(source, sites, engine.work_by_prefix(), image, status.trail);
  result.profile->widths = engine.widths();
}

}  // namespace epi
