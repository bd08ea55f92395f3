// What each statement reads and sets, and walks over nested bodies.
#pragma once

#include <concepts>

#include "host/lower/form/form.hpp"
#include "host/support/deep.hpp"

namespace epi::lower {

template <class... Cases>
struct Overloaded : Cases... {
  using Cases::operator()...;
};

template <class T, class Wanted>
concept MaybeConst = std::same_as<std::remove_cvref_t<T>, Wanted>;

/// Calls visit(operand) for every operand in the fields.
template <class Visit, class... Fields>
void each_in(Visit& visit, Fields&... fields) {
  const auto one = [&]<class Field>(Field& field) {
    if constexpr (MaybeConst<Field, Operand>) {
      visit(field);
    } else if constexpr (MaybeConst<Field, Moment>) {
      each_in(visit, field.clock, field.trail);
    } else if constexpr (MaybeConst<Field, Operands>) {
      for (auto& operand : field) visit(operand);
    } else if (field) {
      each_in(visit, *field);
    }
  };
  (one(fields), ...);
}

/// What the statement reads, apart from its arms.
template <MaybeConst<Statement> Any, class Visit>
void each_use(Any& statement, Visit visit) {
  std::visit(
      Overloaded{[&](MaybeConst<Compute> auto& s) { each_in(visit, s.left, s.right); },
                 [&](MaybeConst<Later> auto& s) { each_in(visit, s.left, s.right); },
                 [&](MaybeConst<Select> auto& s) { each_in(visit, s.condition, s.yes, s.no); },
                 [&](MaybeConst<Header> auto& s) { each_in(visit, s.object); },
                 [&](MaybeConst<Load> auto& s) { each_in(visit, s.object, s.index); },
                 [&](MaybeConst<Record> auto& s) { each_in(visit, s.words); },
                 [&](MaybeConst<Owns> auto& s) { each_in(visit, s.array); },
                 [&](MaybeConst<Store> auto& s) { each_in(visit, s.array, s.index, s.word); },
                 [&](MaybeConst<BoxCell> auto& s) { each_in(visit, s.array, s.index); },
                 [&](MaybeConst<Check> auto& s) {
                   each_in(visit, s.value, s.bound, s.clock, s.first, s.second);
                 },
                 [&](MaybeConst<Count> auto& s) { each_in(visit, s.times); },
                 [&](MaybeConst<Step> auto& s) { each_in(visit, s.round); },
                 [&](MaybeConst<Branch> auto& s) { each_in(visit, s.condition); },
                 [&](MaybeConst<Wait> auto& s) { each_in(visit, s.round); },
                 [&](MaybeConst<Join> auto& s) {
                   for (auto& call : s.calls)
                     each_in(visit, call.callee, call.start, call.arguments);
                 },
                 [&](MaybeConst<Map> auto& s) {
                   each_in(visit, s.cell, s.start, s.arguments, s.length, s.recipe);
                 }},
      statement);
}

/// The values that the statement sets.
template <class Visit>
void each_result(const Statement& statement, Visit visit) {
  const auto if_value = [&](const Operand& operand) {
    if (operand.is_value()) visit(operand);
  };
  std::visit(Overloaded{[&](const Branch& s) { each_in(if_value, s.end, s.results); },
                        [&](const Join& s) {
                          each_in(if_value, s.end);
                          for (const Call& call : s.calls) each_in(if_value, call.results);
                        },
                        [&](const Map& s) { each_in(if_value, s.end, s.to); },
                        [&](const auto& s) {
                          if constexpr (requires { s.to; }) visit(s.to);
                        }},
             statement);
}

/// The body, after all that are nested in it.
template <class Visit>
void each_body(Body& body, const Visit& visit) {
  for (Statement& statement : body.statements) {
    if (const auto* branch = std::get_if<Branch>(&statement)) {
      for (Body* arm : {branch->yes, branch->no}) deep([&] { each_body(*arm, visit); });
    }
  }
  visit(body);
}

template <class Visit>
void each_statement(Body& outermost, const Visit& visit) {
  each_body(outermost, [&](Body& body) {
    for (Statement& statement : body.statements) visit(statement);
  });
}

/// Everything that is read anywhere inside the body.
template <class Visit>
void each_use_within(Body& outermost, Visit visit) {
  each_body(outermost, [&](Body& body) {
    for (Statement& statement : body.statements) each_use(statement, visit);
    each_in(visit, body.end, body.results);
  });
}

/// Calls visit(routine's number, arguments) for each map, and each call of a known routine.
template <class Visit>
void each_known_call(Statement& statement, const Visit& visit) {
  if (auto* map = std::get_if<Map>(&statement)) visit(map->cell.word, map->arguments);
  if (auto* join = std::get_if<Join>(&statement)) {
    for (Call& call : join->calls) {
      if (call.callee.is == Operand::Is::routine) visit(call.callee.word, call.arguments);
    }
  }
}

/// Whether it can be left out if nothing reads its result.
inline bool only_computes(const Statement& statement) {
  return statement.index() <= Statement(BoxCell{}).index();
}

inline bool suspends(const Statement& statement) {
  const auto* branch = std::get_if<Branch>(&statement);
  return branch != nullptr ? branch->end.has_value()
                           : statement.index() >= Statement(Wait{}).index();
}

}  // namespace epi::lower
