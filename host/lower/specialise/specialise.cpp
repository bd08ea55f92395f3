// Walks a flow with symbolic values, and leaves behind the code and the counts for each idiom.
#include <algorithm>
#include <unordered_map>

#include "host/lower/specialise/arithmetic.hpp"
#include "host/lower/specialise/writes.hpp"
#include "host/support/deep.hpp"

namespace epi::lower {

namespace {

using enum Demand::For;

/// What an idiom binds its names to, unless it never gets that far.
using Bound = std::optional<std::vector<Symbolic>>;

class Specialiser {
 public:
  Specialiser(Instances& instances, int number)
      : instances_(instances),
        number_(number),
        shapes_(instances.shapes),
        b_(instances.form, instances.budget),
        values_(instances, number, b_, control_) {}

  void make_routine() {
    Routine& routine = b_.form.routines[own().routine.word];
    routine.parameters.clear();
    control_.routine(routine, [&] {
      const Outcome outcome = number_ == 0 ? whole_program() : function_body(routine);
      if (outcome) instances_.widen_result(number_, outcome->shape);
      return words_as(outcome, own().result);
    });
    // Nothing calls the routines that an earlier version of this one had.
    for (Body* body : std::exchange(own().bodies, std::move(b_.bodies))) *body = {};
  }

 private:
  Instance& own() { return instances_.all[number_]; }

  Outcome whole_program() {
    for (std::size_t k = 0; k < own().captures.size(); ++k) {
      Symbolic input{own().captures[k]};
      for (const bool reference : input.shape->is_reference) {
        input.words.push_back(instances_.given({Given::Is::input, k, input.words.size()},
                                               reference ? Type::reference : Type::number));
      }
      bound_[instances_.module.inputs[k]] = std::move(input);
    }
    return run(*instances_.program.root);
  }

  Outcome function_body(Routine& routine) {
    const auto parameter = [&](bool reference) {
      return routine.parameters.emplace_back(
          b_.form.fresh(reference ? Type::reference : Type::number));
    };
    const auto take = [&](Shape shape) {
      Symbolic value{shape};
      for (const bool reference : shape->is_reference) value.words.push_back(parameter(reference));
      return value;
    };
    std::vector<Symbolic> captures;
    if (own().for_unknown_callers) {
      captures = values_.captures_of(parameter(true), own().captures);
    } else {
      std::ranges::transform(own().captures, std::back_inserter(captures), take);
    }
    return run_inline(*own().function, captures, take(own().argument));
  }

  std::optional<Operands> words_as(const Outcome& outcome, Shape shape) {
    return outcome ? std::optional(values_.widen(*outcome, shape).words) : std::nullopt;
  }

  /// Notes the shape, for the parts of Control that know only words.
  static std::optional<Operands> words_and(Shape& shape, Outcome outcome) {
    if (!outcome) return std::nullopt;
    shape = outcome->shape;
    return std::move(outcome->words);
  }

  void step(const Flow& node) {
    if (node.marked) control_.tick(node.site);
  }

  Symbolic value(Term term) {
    if (term->is == calculus::TermNode::Is::number)
      return values_.number(Operand::number(term->number));
    if (term->is == calculus::TermNode::Is::floating)
      return {shapes_.of(ShapeNode::Is::floating), {Operand::number(term->number)}};
    const Function* known = instances_.program.function_named[term->name];
    if (known == nullptr) return bound_.at(term->name);
    std::vector<Symbolic> captures;
    for (const Name name : known->group->captures) captures.push_back(bound_.at(name));
    return values_.closure(*known, captures);
  }

  std::vector<Symbolic> values(const Flow& node) {
    std::vector<Symbolic> all(node.terms.size());
    std::ranges::transform(node.terms, all.begin(), [&](Term term) { return value(term); });
    return all;
  }

  Outcome run(const Flow& first) {
    return deep([&]() -> Outcome {
      for (const Flow* node = &first;; node = node->children.back()) {
        instances_.budget.spend(1);
        if (node->idiom == Idiom::reply) return reply(*node);
        if (node->idiom == Idiom::branch) return branch(*node);
        if (node->idiom == Idiom::write) return write(*node);
        if (node->idiom == Idiom::call) {
          step(*node);
          const std::vector<Symbolic> v = values(*node);
          return call(v[0], v[1], node->site);
        }
        Bound next = advance(*node);
        if (!next) return std::nullopt;
        for (std::size_t k = 0; k < node->names.size(); ++k)
          bound_[node->names[k]] = std::move((*next)[k]);
      }
    });
  }

  /// The idioms that bind names and go on.
  Bound advance(const Flow& node) {
    switch (node.idiom) {
      case Idiom::await: return await(node);
      case Idiom::let: return let(node);
      case Idiom::tuple: return {{values_.tuple(values(node))}};
      case Idiom::array: return {{values_.array(values(node))}};
      case Idiom::index: return index(node);
      case Idiom::iota: return iota(node);
      case Idiom::map: return {{map(node)}};
      default: return request(node);
    }
  }

  Outcome reply(const Flow& node) {
    step(node);
    b_.count({.comm = 1});
    const Term term = node.terms[0];
    if (term->is != calculus::TermNode::Is::operation) return value(term);
    return Arithmetic(shapes_, b_, control_, values_)
        .operate(term->op, value(term->left), value(term->right), term->site);
  }

  Outcome write(const Flow& node) {
    const auto apply = [&](const Symbolic& f, const Symbolic& x) { return call(f, x, node.site); };
    return Writes(node, instances_, b_, control_, values_, apply).run(values(node));
  }

  Outcome branch(const Flow& node) {
    step(node);
    b_.count({.conditional = 1});
    return values_.either(
        values_.truth(value(node.terms[0])), [&] { return run(*node.children[0]); },
        [&] { return run(*node.children[1]); });
  }

  Bound await(const Flow& node) {
    std::vector<Symbolic> replies(node.names.size());
    std::vector<Operands> words;
    const auto part = [&](std::size_t k) {
      return words_and(replies[k].shape, run(*node.children[k]));
    };
    if (!control_.join(replies.size(), part, words)) return std::nullopt;
    for (std::size_t k = 0; k < replies.size(); ++k) replies[k].words = std::move(words[k]);
    return replies;
  }

  Bound let(const Flow& node) {
    Bound bound = await(node);
    if (!bound) return std::nullopt;
    step(node);
    b_.count({.comm = 2});  // the function's handle, and the call
    return bound;
  }

  Bound request(const Flow& node) {
    step(node);
    b_.count({.comm = 1});
    const Symbolic handle = value(node.terms[0]);
    if (node.idiom == Idiom::unpack)
      return values_.as_tuple(handle, {tuple, node.site, {}, std::ssize(node.names)});
    if (node.idiom == Idiom::callable)
      return values_.is_function(handle, {function, node.site}) ? Bound(std::in_place) : Bound();
    if (!values_.is_array(handle, {sizable, node.site})) return std::nullopt;
    return {{values_.number(values_.length(handle))}};
  }

  Bound index(const Flow& node) {
    step(node);
    b_.count({.comm = 1, .conditional = 1});
    const std::vector<Symbolic> v = values(node);
    const auto i = values_.as_integer(v[1], {index_number, node.site});
    if (!i || !values_.is_array(v[0], {indexable, node.site})) return std::nullopt;
    const Operand size = values_.length(v[0]);
    if (!values_.require(*i, size, {index_range, node.site}, *i, size)) return std::nullopt;
    const Outcome cell = values_.cell(v[0], *i);
    return cell ? Bound({values_.number(*i), *cell}) : std::nullopt;
  }

  /// A Repeat tests and counts down once more than it sends, and then says that it is done.
  static constexpr Tally kRepeatOnce{.comm = 2, .conditional = 1};
  static constexpr Tally kRepeatEach{.comm = 2, .conditional = 1};

  Bound iota(const Flow& node) {
    const auto n = values_.as_integer(value(node.terms[0]), {iota_number, node.site});
    if (!n || !values_.require(*n, kSignBit, {iota_sign, node.site}, *n) ||
        !values_.require(*n, Operand::number(kernels::kMaxLength + 1), {iota_fits, node.site},
                         *n)) {
      return std::nullopt;
    }
    b_.count({.conditional = 1});
    b_.count(kRepeatOnce);
    b_.append(Count{kRepeatEach, *n});
    step(node);
    return {{Symbolic{shapes_.of(ShapeNode::Is::range), {*n}}}};
  }

  Symbolic map(const Flow& node) {
    b_.count({.broadcast = 1});
    b_.count(kRepeatOnce);
    const std::vector<Symbolic> v = values(node);
    Symbolic array = values_.tabulate(values_.length(v[1]), [&](Operand i) {
      b_.count({.comm = 1});  // the cell's answer to the broadcast
      b_.count(kRepeatEach);
      const Outcome item = values_.cell(v[1], i);
      return item ? call(v[0], *item, node.site) : std::nullopt;
    });
    step(node);
    return array;
  }

  Outcome call(const Symbolic& callee, const Symbolic& argument, Site site) {
    b_.count({.comm = 1});
    if (!values_.is_function(callee, {function, site})) return std::nullopt;
    if (const Shape any = shapes_.any(); callee.shape == any) {
      const Operands item = values_.widen(argument, any).words;
      const Operand closure = callee.words[1];
      return {{any, control_.call(b_.load(closure, {}, 1, Type::number),
                                  {closure, item[0], item[1]}, any->is_reference)}};
    }
    const Function& known = *callee.shape->function;
    const std::vector<Symbolic> captures = Representation::parts_of(callee);
    if (should_inline(known)) return run_inline(known, captures, argument);

    const Instance& target =
        instances_.find(number_, known, callee.shape->parts, argument.shape, false);
    Operands arguments;
    const auto pass = [&](const Symbolic& given, Shape shape) {
      std::ranges::copy(values_.widen(given, shape).words, std::back_inserter(arguments));
    };
    for (std::size_t k = 0; k < captures.size(); ++k) pass(captures[k], target.captures[k]);
    pass(argument, target.argument);
    Operands words =
        control_.call(target.routine, std::move(arguments), target.result->is_reference);
    if (target.result == shapes_.never()) return std::nullopt;
    return {{target.result, std::move(words)}};
  }

  /// The first copy of a function is free, as it cannot grow a routine past the program's size.
  bool should_inline(const Function& callee) {
    constexpr std::size_t kLargestRepeated = 400;
    constexpr std::size_t kRepeatBudget = 6000;
    if (callee.mentions_itself || active_.contains(&callee)) return false;
    if (inlined_.insert(&callee).second) return true;
    if (callee.size > kLargestRepeated || repeated_ + callee.size > kRepeatBudget) return false;
    repeated_ += callee.size;
    return true;
  }

  Outcome run_inline(const Function& callee, std::vector<Symbolic> captures, Symbolic argument) {
    // The caller may hold the same names, from another activation of their binder.
    const auto exchange_captures = [&] {
      for (std::size_t k = 0; k < captures.size(); ++k)
        std::swap(bound_[callee.group->captures[k]], captures[k]);
    };
    exchange_captures();
    bound_[callee.parameter] = std::move(argument);
    active_.insert(&callee);
    Outcome outcome = run(*callee.body);
    active_.erase(&callee);
    exchange_captures();
    return outcome;
  }

  Instances& instances_;
  int number_;
  Shapes& shapes_;
  Builder b_;
  Control control_{b_};
  Representation values_;
  std::unordered_map<Name, Symbolic> bound_;
  std::set<const Function*> active_, inlined_;
  std::size_t repeated_ = 0;
};

}  // namespace

void specialise(Instances& instances, int number) { Specialiser(instances, number).make_routine(); }

}  // namespace epi::lower
