#include "host/calculus/stepper.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <random>
#include <utility>

#include "host/calculus/soup.hpp"

namespace epi::calculus {

namespace {

class Stepper {
 public:
  Stepper(const Source& source, Module& module, ReferenceMeter& meter, std::uint64_t seed,
          const Observe& observe)
      : source_(source),
        module_(module),
        meter_(meter),
        random_(seed),
        observe_(observe),
        soup_(source, module) {}

  void run(Result& result) {
    const Environment globals = soup_.with_fresh(module_.globals, {});
    observer_ = normalise(
        module_,
        module_.replicate(module_.receive({kObserver}, {module_.fresh("x")}, Module::nil())), true);
    soup_.add(observer_, globals);
    soup_.add(normalise(module_, module_.root, true), globals);

    for (bool busy = true; busy;) {
      while (fire_one()) {
      }
      important_ = true;
      round_started_ = false;
      while (fire_one()) {
      }
      busy = round_started_;
      end_round();
    }

    if (outputs_.empty())
      throw Error(Status::stuck, explain_silence(source_, module_, soup_.plain_prefixes()));
    ValueReader read([this](Word handle) { return soup_.open(handle); });
    result.outputs.emplace();
    for (const Datum output : outputs_) result.outputs->push_back(read(output));
    result.value = result.outputs->front();
  }

 private:
  using Entry = decltype(Soup::channels)::iterator;

  /// A reduction that a channel allows, up to the choice of prefixes.
  struct Move {
    Action action;
    bool sender_marked;
    bool receiver_marked;
  };

  std::size_t choose(std::size_t count) { return count > 1 ? random_() % count : 0; }

  template <class T>
  static T remove(std::vector<T>& items, std::size_t index) {
    std::swap(items[index], items.back());
    T item = std::move(items.back());
    items.pop_back();
    return item;
  }

  static Closure consume(std::vector<Closure>& prefixes, std::size_t index) {
    return prefixes[index].process->replicated ? prefixes[index] : remove(prefixes, index);
  }

  /// Fires one enabled reduction of the current kind, if there is any.
  bool fire_one() {
    const int kind = important_ ? 1 : 0;
    std::vector<Closure>& tests = soup_.conditionals[kind];
    std::vector<Entry>& channels = soup_.candidates[kind];
    // Few candidates are sifted first, so that idle ones do not bias the choice.
    if (channels.size() <= kSifted) {
      std::erase_if(channels,
                    [&](Entry entry) { return moves(entry->second).empty() && retire(entry); });
    }
    while (!tests.empty() || !channels.empty()) {
      meter_.tick();
      const std::size_t pick = choose(tests.size() + channels.size());
      if (pick < tests.size()) {
        decide(remove(tests, pick));
        return true;
      }
      const auto entry = channels[pick - tests.size()];
      if (const std::vector<Move> open = moves(entry->second); !open.empty()) {
        communicate(entry, open[choose(open.size())]);
        return true;
      }
      retire(remove(channels, pick - tests.size()));
    }
    return false;
  }

  bool retire(Entry entry) {
    Meeting& meeting = entry->second;
    meeting.listed[important_ ? 1 : 0] = false;
    const bool empty = std::ranges::all_of(meeting.waiting, [](const auto& by_mark) {
      return by_mark[0].empty() && by_mark[1].empty();
    });
    if (empty && !meeting.listed[0] && !meeting.listed[1]) soup_.channels.erase(entry);
    return true;
  }

  [[nodiscard]] bool happened_this_round(Word round) const {
    return important_ && round_started_ && round == meter_.round();
  }

  /// Two replicated prefixes could meet for ever, and do so once in a round.
  [[nodiscard]] bool has_usable(const Meeting& meeting,
                                const std::vector<Closure>& prefixes) const {
    return happened_this_round(meeting.last_endless)
               ? std::ranges::any_of(prefixes,
                                     [](const Closure& c) { return !c.process->replicated; })
               : !prefixes.empty();
  }

  std::vector<Move> moves(Meeting& meeting) const {
    std::vector<Move> open;
    for (const bool sender : {false, true}) {
      const std::vector<Closure>& sends = meeting.of(Action::send, sender);
      for (const bool receiver : {false, true}) {
        const std::vector<Closure>& receives = meeting.of(Action::receive, receiver);
        if ((sender || receiver) == important_ && !sends.empty() && !receives.empty() &&
            (has_usable(meeting, sends) || has_usable(meeting, receives))) {
          open.push_back({Action::send, sender, receiver});
        }
      }
      // A broadcast consumes every receiver, so it cannot share a round with one that took any.
      const bool marked = sender || !meeting.of(Action::receive, true).empty();
      if (marked == important_ && has_usable(meeting, meeting.of(Action::broadcast, sender)) &&
          !happened_this_round(meeting.last_plain_receive)) {
        open.push_back({Action::broadcast, sender, false});
      }
    }
    return open;
  }

  void count(Word& rule) {
    if (important_ && !std::exchange(round_started_, true)) meter_.start_round();
    if (important_) meter_.count_important();
    ++rule;
  }

  void decide(const Closure& test) {
    count(meter_.tally().conditional);
    const ProcessNode& p = *test.process;
    const Datum left = soup_.value(*p.terms[0], test.environment);
    const Datum right = soup_.value(*p.terms[1], test.environment);
    const bool is_true = holds(source_, p, left, right);
    go_on({p.children[is_true ? 0 : 1], test.environment});
    report("conditional", p.site, [&] {
      return fmt::format("[{} {} {}] is {}", soup_.show(left), epi::spelling_of(p.relation),
                         soup_.show(right), is_true);
    });
  }

  void communicate(Entry entry, Move move) {
    Meeting& meeting = entry->second;
    const bool broadcasts = move.action == Action::broadcast;
    count(broadcasts ? meter_.tally().broadcast : meter_.tally().comm);
    std::vector<Closure>& senders = meeting.of(move.action, move.sender_marked);
    const Closure sender = consume(senders, choose(senders.size()));
    std::vector<Closure> receivers;
    if (broadcasts) {
      for (const bool marked : {false, true}) {
        std::vector<Closure>& all = meeting.of(Action::receive, marked);
        for (std::size_t k = all.size(); k-- > 0;) receivers.push_back(consume(all, k));
      }
    } else {
      std::vector<Closure>& all = meeting.of(Action::receive, move.receiver_marked);
      receivers.push_back(consume(all, choose(all.size())));
    }
    if (important_) note_use(entry, sender, receivers);

    const Environment environment = soup_.with_fresh(sender.process->names, sender.environment);
    std::vector<Datum> message;
    for (const Term term : sender.process->terms)
      message.push_back(soup_.value(*term, environment));
    go_on({sender.process->children[0], environment});
    for (const Closure& receiver : receivers) deliver(message, receiver);
    report(broadcasts ? "broadcast" : "comm", sender.process->site, [&] {
      std::vector<std::string> items(message.size());
      std::ranges::transform(message, items.begin(),
                             [this](Datum datum) { return soup_.show(datum); });
      return fmt::format("{}{}<{}>{}", soup_.show(entry->first), broadcasts ? ":" : "",
                         fmt::join(items, ", "),
                         broadcasts ? " to " + counted(std::ssize(receivers), "receiver") : "");
    });
  }

  void note_use(Entry entry, const Closure& sender, const std::vector<Closure>& receivers) {
    Meeting& meeting = entry->second;
    if (std::ranges::any_of(receivers, [](const Closure& c) { return !c.process->replicated; })) {
      meeting.last_plain_receive = meter_.round();
    } else if (sender.process->replicated) {
      meeting.last_endless = meter_.round();
    }
    used_.push_back(entry->first);
  }

  void deliver(const std::vector<Datum>& message, const Closure& receiver) {
    meter_.tick();
    if (receiver.process == observer_) outputs_.push_back(message[0]);
    Environment environment = receiver.environment;
    for (std::size_t k = 0; k < message.size(); ++k) {
      environment = environment.with(receiver.process->names[k], message[k]);
    }
    go_on({receiver.process->children[0], environment});
  }

  /// What a round's reductions leave behind takes no part in that round.
  void go_on(const Closure& closure) {
    if (closure.process->form == Form::nil) return;
    important_ ? after_round_.push_back(closure) : soup_.add(closure.process, closure.environment);
  }

  void end_round() {
    important_ = false;
    for (const Closure& closure : std::exchange(after_round_, {})) go_on(closure);
    for (const Address& address : std::exchange(used_, {})) {
      if (const auto entry = soup_.channels.find(address); entry != soup_.channels.end())
        soup_.list(entry);
    }
  }

  template <class Describe>
  void report(std::string_view rule, Site site, Describe describe) {
    if (!observe_) return;
    observe_({meter_.round(), important_, rule, describe(), site, [this] {
                std::vector<std::string> lines;
                const auto add = [&](const Closure& closure) {
                  if (closure.process != observer_) lines.push_back(soup_.show(closure));
                };
                soup_.for_each_prefix(add);
                for (const auto& tests : soup_.conditionals) std::ranges::for_each(tests, add);
                std::ranges::for_each(after_round_, add);
                return lines;
              }});
  }

  static constexpr std::size_t kSifted = 8;

  const Source& source_;
  Module& module_;
  ReferenceMeter& meter_;
  std::mt19937_64 random_;
  const Observe& observe_;
  Soup soup_;
  Process observer_ = nullptr;
  bool important_ = false;
  bool round_started_ = false;
  std::vector<Closure> after_round_;
  std::vector<Address> used_;
  std::vector<Datum> outputs_;
};

}  // namespace

Result step(const Source& source, Module& module, Watchdog& watchdog, const Observe& observe) {
  ReferenceMeter meter(watchdog);
  Result result = meter.measure([&](Result& outcome) {
    Stepper(source, module, meter, watchdog.options().seed, observe).run(outcome);
  });
  result.backend_note = "Eπ stepper";
  return result;
}

}  // namespace epi::calculus
