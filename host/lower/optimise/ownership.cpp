// A lane *owns* an array that one of its maps made, until a second reference to it may exist. It
// can hand that on with its last use: to a callee, out of a branch, or in a reply. A flag goes
// beside each reference that may reach an update, and says whether it came with ownership.
#include <algorithm>
#include <map>
#include <numeric>
#include <ranges>
#include <set>
#include <utility>

#include "host/lower/form/walk.hpp"
#include "host/lower/optimise/passes.hpp"

namespace epi::lower {

namespace {

/// The references that are passed to or from one that an update asks about.
class Family {
 public:
  explicit Family(Form& form) : leaders_(form.value_count) {
    std::iota(leaders_.begin(), leaders_.end(), 0);
    for (const Routine& routine : form.routines) {
      first_reply_.push_back(std::ssize(leaders_));
      for (const Operand& result : routine.body->results) {
        leaders_.push_back(std::ssize(leaders_));
        unite(leaders_.back(), result);
      }
    }
    for (const Routine& routine : form.routines)
      each_statement(*routine.body, [&](const Statement& statement) { note(form, statement); });
    for (const auto& [flag, array] : asked) {
      if (array.is_value()) wanted_.insert(leader(array.word));
    }
  }

  bool has(const Operand& value) {
    return value.is_value() && wanted_.contains(leader(value.word));
  }
  bool has_reply(Word routine, std::size_t k) {
    return wanted_.contains(leader(first_reply_[routine] + static_cast<Word>(k)));
  }

  std::map<Word, Operand> asked;  // by the flag that holds the answer

 private:
  Word leader(Word member) {
    while (leaders_[member] != member) member = leaders_[member] = leaders_[leaders_[member]];
    return member;
  }

  void unite(Word member, const Operand& value) {
    if (value.is_value() && value.is_reference()) leaders_[leader(member)] = leader(value.word);
  }

  void note(const Form& form, const Statement& statement) {
    if (const auto* owns = std::get_if<Owns>(&statement)) asked[owns->to.word] = owns->array;
    if (const auto* branch = std::get_if<Branch>(&statement)) {
      for (const Body* arm : {branch->yes, branch->no}) {
        for (std::size_t k = 0; k < arm->results.size(); ++k)
          unite(branch->results[k].word, arm->results[k]);
      }
    }
    const auto* join = std::get_if<Join>(&statement);
    for (const Call& call : join != nullptr ? std::span(join->calls) : std::span<const Call>()) {
      if (call.callee.is_value()) continue;
      const Routine& callee = form.routines[call.callee.word];
      for (std::size_t k = 0; k < call.arguments.size(); ++k)
        unite(callee.parameters[k].word, call.arguments[k]);
      for (std::size_t k = 0; k < callee.body->results.size(); ++k)
        unite(first_reply_[call.callee.word] + static_cast<Word>(k), call.results[k]);
    }
  }

  std::vector<Word> leaders_, first_reply_;
  std::set<Word> wanted_;
};

/// The values that may be stored, returned or handed on, and not merely read.
class Escapes {
 public:
  explicit Escapes(Form& form) : form_(form), escapes_(form.value_count) {
    const auto note = [this](const Operand& value) {
      if (!value.is_value() || escapes_[value.word]) return;
      escapes_[value.word] = changed_ = true;
    };
    while (std::exchange(changed_, false)) {
      for (const Routine& routine : std::views::reverse(form.routines)) {
        each_body(*routine.body, [&](Body& body) {
          each_in(note, body.results);
          for (const Statement& statement : body.statements) each_taken(statement, note);
        });
      }
    }
  }

  bool operator()(const Operand& value) const { return escapes_[value.word]; }

  template <class Visit>
  void each_taken(const Statement& statement, Visit visit) const {
    const auto pass = [&](const Operand& callee, const Operands& arguments) {
      for (std::size_t k = 0; k < arguments.size(); ++k) {
        if (callee.is_value() || (*this)(form_.routines[callee.word].parameters[k]))
          visit(arguments[k]);
      }
    };
    if (const auto* map = std::get_if<Map>(&statement)) pass(map->cell, map->arguments);
    if (const auto* join = std::get_if<Join>(&statement)) {
      for (const Call& call : join->calls) pass(call.callee, call.arguments);
    }
    if (const auto* store = std::get_if<Store>(&statement)) visit(store->word);
    if (std::holds_alternative<Record>(statement) || std::holds_alternative<Select>(statement))
      each_use(statement, visit);
  }

 private:
  const Form& form_;
  std::vector<bool> escapes_;
  bool changed_ = true;
};

class OwnershipTracker {
 public:
  OwnershipTracker(Form& form, Family& family) : form_(form), family_(family), escapes_(form) {
    for (Word number = 0; number < std::ssize(form.routines); ++number) {
      const Routine& routine = form.routines[number];
      Places& places = places_.emplace_back();
      // The others have a signature that is fixed.
      if (number == 0 || routine.role != Routine::Role::function) continue;
      places.parameters = positions(routine.parameters, [&](std::size_t k) {
        return family_.has(routine.parameters[k]) && escapes_(routine.parameters[k]);
      });
      places.results = positions(routine.body->results,
                                 [&](std::size_t k) { return family_.has_reply(number, k); });
    }
  }

  void run() {
    std::vector<Operands> flags(form_.routines.size());
    for (std::size_t number = 0; number < flags.size(); ++number) {
      const Routine& routine = form_.routines[number];
      Owned owned;
      for (const std::size_t k : places_[number].parameters)
        owned[routine.parameters[k].word] = flags[number].emplace_back(form_.fresh(Type::flag));
      find_live(*routine.body, {});
      rewrite(*routine.body, places_[number].results, owned);
    }
    for (std::size_t number = 0; number < flags.size(); ++number) {
      Routine& routine = form_.routines[number];
      routine.changes_arguments |= !flags[number].empty();
      routine.parameters.insert(routine.parameters.end(), flags[number].begin(),
                                flags[number].end());
    }
  }

 private:
  using Positions = std::vector<std::size_t>;
  using Live = std::set<Word>;
  using Owned = std::map<Word, Operand>;

  struct Places {
    Positions parameters, results;
  };

  template <class Wanted>
  static Positions positions(const Operands& words, Wanted is_wanted) {
    Positions found;
    for (std::size_t k = 0; k < words.size(); ++k) {
      if (words[k].is_reference() && is_wanted(k)) found.push_back(k);
    }
    return found;
  }

  /// Returns what is read in the body or after it.
  Live find_live(const Body& body, Live live) {
    const auto read = [&](const Operand& value) {
      if (value.is_reference() && family_.has(value)) live.insert(value.word);
    };
    live_after_[&body] = live;
    each_in(read, body.results);
    for (const Statement& statement : std::views::reverse(body.statements)) {
      each_result(statement, [&](const Operand& value) { live.erase(value.word); });
      if (const auto* branch = std::get_if<Branch>(&statement)) {
        if (const auto asked = family_.asked.find(branch->condition.word);
            branch->condition.is_value() && asked != family_.asked.end() &&
            !live.contains(asked->second.word)) {
          asked_last_.insert(asked->first);
        }
        Live first = deep([&] { return find_live(*branch->yes, live); });
        live = deep([&] { return find_live(*branch->no, live); });
        live.merge(first);
      } else if (std::holds_alternative<Join>(statement)) {
        live_after_[&statement] = live;
      }
      each_use(statement, read);
    }
    return live;
  }

  /// The flag for one of the words that are all handed on at one place.
  Operand hand_on(const Operand& value, const Operands& words, const void* place,
                  const Owned& owned) {
    const bool is_last = value.is_value() && owned.contains(value.word) &&
                         std::ranges::count(words, value) == 1 &&
                         !live_after_[place].contains(value.word);
    return is_last ? owned.at(value.word) : Operand{};
  }

  void receive(Operands& results, const Positions& flagged, Owned& owned) {
    for (const std::size_t k : flagged) {
      const Word array = results[k].word;
      owned[array] = results.emplace_back(form_.fresh(Type::flag));
    }
  }

  void rewrite(Body& body, const Positions& flagged, Owned& owned) {
    const auto disown = [&](const Operand& value) {
      if (value.is_value()) owned.erase(value.word);
    };
    for (Statement& statement : body.statements) {
      Operands taken;
      escapes_.each_taken(statement, [&](const Operand& value) { taken.push_back(value); });
      if (const auto* owns = std::get_if<Owns>(&statement)) {
        const bool may = owns->array.is_value() && asked_last_.contains(owns->to.word) &&
                         owned.contains(owns->array.word);
        statement =
            Compute{owns->to, Operator::bit_or, may ? owned[owns->array.word] : Operand{}, {}};
      } else if (const auto* map = std::get_if<Map>(&statement)) {
        if (family_.has(map->to)) owned[map->to.word] = Operand::number(1);
      } else if (auto* join = std::get_if<Join>(&statement)) {
        rewrite(*join, &statement, owned);
      } else if (auto* branch = std::get_if<Branch>(&statement)) {
        rewrite(*branch, owned);
      }
      each_in(disown, taken);
    }
    if (!body.completes) return;
    const Operands results = body.results;
    for (const std::size_t k : flagged)
      body.results.push_back(hand_on(results[k], results, &body, owned));
    each_in(disown, results);
  }

  void rewrite(Join& join, const void* place, Owned& owned) {
    Operands all;
    for (const Call& call : join.calls)
      all.insert(all.end(), call.arguments.begin(), call.arguments.end());
    for (Call& call : join.calls) {
      if (call.callee.is_value()) continue;
      const Places& places = places_[call.callee.word];
      for (const std::size_t k : places.parameters)
        call.arguments.push_back(hand_on(call.arguments[k], all, place, owned));
      receive(call.results, places.results, owned);
    }
  }

  void rewrite(Branch& branch, Owned& owned) {
    const Positions flagged =
        positions(branch.results, [&](std::size_t k) { return family_.has(branch.results[k]); });
    Owned other = owned;
    deep([&] {
      rewrite(*branch.yes, flagged, other);
      rewrite(*branch.no, flagged, owned);
    });
    std::erase_if(owned, [&](const auto& entry) { return !other.contains(entry.first); });
    receive(branch.results, flagged, owned);
  }

  Form& form_;
  Family& family_;
  Escapes escapes_;
  std::vector<Places> places_;
  std::map<const void*, Live> live_after_;  // for each body and each join
  std::set<Word> asked_last_;               // the updates whose array has no later use
};

bool has_updates(const Form& form) {
  bool found = false;
  for (const Routine& routine : form.routines)
    each_statement(*routine.body,
                   [&](const Statement& s) { found = found || std::holds_alternative<Owns>(s); });
  return found;
}

}  // namespace

void track_ownership(Form& form) {
  if (!has_updates(form)) return;
  Family family(form);
  OwnershipTracker(form, family).run();
}

}  // namespace epi::lower
