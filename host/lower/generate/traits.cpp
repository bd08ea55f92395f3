#include "host/lower/generate/traits.hpp"

#include <algorithm>
#include <set>

#include "host/lower/form/walk.hpp"

namespace epi::lower {

namespace {

struct Edge {
  Word callee;
  bool forks;  // other processes run beside the callee
  bool replies_with_objects;
};

struct Node {
  std::vector<Edge> edges;
  bool makes_objects = false;
  bool has_maps = false;
  std::vector<bool> reaches;  // by one edge or more
};

int count_references(const Operands& words) {
  return static_cast<int>(std::ranges::count_if(words, &Operand::is_reference));
}

void note_reply(Traits& traits, const Operands& words) {
  if (words.empty()) return;
  traits.reply_references = count_references(words);
  traits.reply_numbers = static_cast<int>(words.size()) - traits.reply_references;
}

void find_loops(const Body& body, Word number, std::set<const Call*>& turns) {
  const Statement* tail = tail_of(body);
  if (const auto* branch = std::get_if<Branch>(tail)) {
    for (const Body* arm : {branch->yes, branch->no}) find_loops(*arm, number, turns);
  } else if (const auto* join = std::get_if<Join>(tail)) {
    const Call& call = join->calls[0];
    if (!call.callee.is_value() && call.callee.word == number) turns.insert(&call);
  }
}

bool hands_on_replies(Body& body) {
  std::set<Word> replies;
  bool found = false;
  each_statement(body, [&](const Statement& statement) {
    const auto* join = std::get_if<Join>(&statement);
    for (const Call& call : join != nullptr ? std::span(join->calls) : std::span<const Call>()) {
      for (const Operand& argument : call.arguments)
        found = found || (argument.is_value() && replies.contains(argument.word));
      for (const Operand& result : call.results) {
        if (result.is_reference()) replies.insert(result.word);
      }
    }
  });
  return found;
}

Node survey(const Form& form, Word number, std::vector<Traits>& all) {
  const Routine& routine = form.routines[number];
  Traits& traits = all[number];
  std::set<const Call*> turns;
  find_loops(*routine.body, number, turns);

  Node node;
  each_statement(*routine.body, [&](const Statement& statement) {
    ++traits.statements;
    if (const auto* map = std::get_if<Map>(&statement)) {
      node.edges.push_back({map->cell.word, true, true});
      node.has_maps = node.makes_objects = true;
    } else if (const auto* join = std::get_if<Join>(&statement)) {
      for (const Call& call : join->calls) {
        if (turns.contains(&call)) continue;
        node.edges.push_back(
            {callee_of(form, call), join->calls.size() > 1, count_references(call.results) > 0});
        note_reply(all[node.edges.back().callee], call.results);
      }
    } else if (std::holds_alternative<Record>(statement) ||
               std::holds_alternative<BoxCell>(statement)) {
      node.makes_objects = true;
    }
    if (const auto* store = std::get_if<Store>(&statement)) {
      traits.writes = true;
      traits.stores_references |= store->word.is_reference();
    }
  });

  traits.changes_arguments = routine.changes_arguments;
  traits.is_cell = routine.role == Routine::Role::cell;
  traits.references = count_references(routine.parameters);
  traits.numbers = static_cast<int>(routine.parameters.size()) - traits.references;
  note_reply(traits, routine.body->results);
  traits.loops = !turns.empty();
  traits.hands_on_replies = hands_on_replies(*routine.body);
  traits.calls_itself = std::ranges::count(node.edges, number, &Edge::callee) > 0;
  traits.is_leaf = node.edges.empty();
  if (!traits.is_cell) traits.entry = certain_counts(*routine.body);
  // A batch of flat cells takes a few microseconds.
  constexpr Word kBatchStatements = 16384;
  if (traits.is_cell && traits.is_leaf)
    traits.batch = 1 + kBatchStatements / (1 + traits.statements);
  return node;
}

void find_reach(std::vector<Node>& nodes, Word from) {
  std::vector<bool>& reaches = nodes[from].reaches;
  reaches.resize(nodes.size());
  for (std::vector<Word> open{from}; !open.empty();) {
    const Word next = open.back();
    open.pop_back();
    for (const Edge& edge : nodes[next].edges) {
      if (reaches[edge.callee]) continue;
      reaches[edge.callee] = true;
      open.push_back(edge.callee);
    }
  }
}

}  // namespace

Word callee_of(const Form& form, const Call& call) {
  return call.callee.is_value() ? std::ssize(form.routines) : call.callee.word;
}

Tally certain_counts(const Body& body) {
  Tally total;
  for (const Statement& statement : body.statements) {
    const auto* count = std::get_if<Count>(&statement);
    if (count != nullptr && count->times.is_constant()) total.add(count->tally, count->times.word);
  }
  return total;
}

std::vector<Traits> find_traits(const Form& form) {
  const Word count = std::ssize(form.routines);
  std::vector<Traits> all(count + 1);
  const Operands item{Operand{}, Operand::null()};
  note_reply(all[0], item);
  note_reply(all[count], item);
  all[count].numbers = 1;
  all[count].references = 2;

  std::vector<Node> nodes(count + 1);
  for (Word k = 0; k < count; ++k) {
    nodes[k] = survey(form, k, all);
    if (form.routines[k].role != Routine::Role::closure) continue;
    nodes[count].edges.push_back({k, false, true});
    note_reply(all[k], item);
  }
  for (Word k = 0; k <= count; ++k) find_reach(nodes, k);

  std::vector<bool> forks_into_itself(count + 1);
  for (Word k = 0; k <= count; ++k) {
    forks_into_itself[k] = std::ranges::any_of(
        nodes[k].edges, [&](const Edge& e) { return e.forks && nodes[e.callee].reaches[k]; });
  }
  for (Word k = 0; k <= count; ++k) {
    all[k].is_recursive = nodes[k].reaches[k];
    for (Word other = 0; other <= count; ++other) {
      if (other != k && !nodes[k].reaches[other]) continue;
      // A GPU keeps the frames of a linear recursion on the heap.
      all[k].needs_heap |= nodes[other].makes_objects || all[other].calls_itself;
      all[k].allocates |= nodes[other].makes_objects;
      all[k].has_maps |= nodes[other].has_maps;
      all[k].branches |= forks_into_itself[other];
    }
  }
  for (Word k = 0; k <= count; ++k) {
    all[k].leaves_objects =
        nodes[k].makes_objects || std::ranges::any_of(nodes[k].edges, [&](const Edge& edge) {
          return edge.replies_with_objects && all[edge.callee].allocates;
        });
  }
  return all;
}

}  // namespace epi::lower
