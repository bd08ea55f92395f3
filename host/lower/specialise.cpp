// Walks a flow with symbolic values, and leaves behind the code and the counts for each idiom.
#include <algorithm>
#include <memory>
#include <unordered_map>

#include "host/lower/instances.hpp"
#include "host/support/deep.hpp"

namespace epi::lower {

namespace {

using enum Demand::For;

class Specialiser {
 public:
  Specialiser(Instances& instances, int number, Routine& routine)
      : instances_(instances),
        number_(number),
        shapes_(instances.shapes),
        r_(routine),
        values_(routine, shapes_,
                [this](const Function& callee, std::vector<Shape> captures) {
                  const int entry =
                      instances_.find(number_, callee, std::move(captures), shapes_.any(), true);
                  return std::pair(entry, instances_.all[entry].captures);
                }),
        control_(routine, number, shapes_, values_, instances.settings) {}

  void whole_program() {
    const Cursor start = control_.enter(false).first;
    for (std::size_t k = 0; k < instances_.inputs.size(); ++k) {
      const auto [number, reference] = instances_.inputs[k];
      bound_[instances_.module.inputs[k]] =
          values_.from_item(start.point, number, reference, own().captures[k]);
    }
    if (const auto joined = control_.join(start, {run(*instances_.program.root, start)})) {
      control_.finish(joined->at, joined->values[0]);
    }
  }

  void function_body() {
    auto [start, destination] = control_.enter(true);
    std::vector<Symbolic> captures;
    if (own().for_unknown_callers) {
      captures = values_.captures_of(start.point, r_.new_parameter(0, true), own().captures);
    } else {
      for (const Shape shape : own().captures)
        captures.push_back(control_.parameter(start.point, shape));
    }
    Outcome outcome = run_inline(*own().function, captures,
                                 control_.parameter(start.point, own().argument), start);
    instances_.widen_result(number_, control_.shape_of(outcome));
    destination.shape = own().result;
    control_.deliver(std::move(outcome), destination);
  }

 private:
  Instance& own() { return instances_.all[number_]; }

  Cursor step(const Flow& node, const Cursor& at) {
    return node.marked ? control_.tick(at, node.site) : at;
  }

  void count(const Cursor& at, const kernels::Tally& tally) { r_.tally(at.point).add(tally); }

  Symbolic value(Term term, Point at) {
    if (term->is == calculus::TermNode::Is::number)
      return values_.number(r_.pools.constant(term->number));
    const Function* known = instances_.program.function_named[term->name];
    if (known == nullptr) return bound_.at(term->name);
    std::vector<Symbolic> captures;
    for (const Name name : known->group->captures) captures.push_back(bound_.at(name));
    return values_.closure(at, *known, captures);
  }

  std::vector<Symbolic> values(const Flow& node, Point at) {
    std::vector<Symbolic> all(node.terms.size());
    std::ranges::transform(node.terms, all.begin(), [&](Term term) { return value(term, at); });
    return all;
  }

  Outcome run(const Flow& first, Cursor at) {
    return deep([&]() -> Outcome {
      for (const Flow* node = &first;; node = node->children.back()) {
        r_.pools.spend(1);
        if (node->idiom == Idiom::reply) return reply(*node, step(*node, at));
        if (node->idiom == Idiom::branch) return branch(*node, step(*node, at));
        if (node->idiom == Idiom::call) {
          at = step(*node, at);
          const std::vector<Symbolic> v = values(*node, at.point);
          return call(v[0], v[1], at, node->site);
        }
        std::optional<Joined> next = advance(*node, at);
        if (!next) return {};
        at = next->at;
        for (std::size_t k = 0; k < node->names.size(); ++k)
          bound_[node->names[k]] = std::move(next->values[k]);
      }
    });
  }

  /// The idioms that bind names and go on.
  std::optional<Joined> advance(const Flow& node, const Cursor& at) {
    switch (node.idiom) {
      case Idiom::await: return await(node, at);
      case Idiom::let: return let(node, at);
      case Idiom::tuple: return Joined{at, {values_.tuple(at.point, values(node, at.point))}};
      case Idiom::array: return Joined{at, {values_.array(at.point, values(node, at.point))}};
      case Idiom::index: return index(node, step(node, at));
      case Idiom::iota: return iota(node, at);
      case Idiom::map: return map(node, at);
      default: return request(node, step(node, at));
    }
  }

  Outcome reply(const Flow& node, const Cursor& at) {
    count(at, {.comm = 1});
    const Term term = node.terms[0];
    if (term->is != calculus::TermNode::Is::operation)
      return Outcome::reply(at, value(term, at.point));

    const Demand numbers{operand, term->site, term->op};
    const auto left = values_.as_number(at, value(term->left, at.point), numbers);
    const auto right =
        left ? values_.as_number(at, value(term->right, at.point), numbers) : std::nullopt;
    if (!left || !right) return {};
    const Demand defined{operands, term->site, term->op};
    if (kernels::is_division(term->op) &&
        !values_.require(at, kZero, *right, defined, *left, *right))
      return {};
    if (kernels::takes_count(term->op) &&
        !values_.require(at, *right, sign_bit(), defined, *left, *right))
      return {};
    return Outcome::reply(
        at, values_.number(r_.binary(at.point, static_cast<Op>(term->op), *left, *right)));
  }

  /// As unsigned numbers, exactly the non-negative ones are below it.
  Val sign_bit() { return r_.pools.constant(kernels::kMinWord); }

  Outcome branch(const Flow& node, const Cursor& at) {
    count(at, {.conditional = 1});
    const Point outer = at.point;
    const Val condition = Representation::truth(value(node.terms[0], outer));
    if (const auto known = r_.pools.known(condition))
      return run(*node.children[*known != 0 ? 0 : 1], at);

    const Point first = r_.open_region(outer, r_.binary(outer, Op::both, outer.mask, condition));
    Outcome yes = run(*node.children[0], {first, at.clock});
    r_.close_region(first);
    const Point second =
        r_.open_region(outer, r_.binary(outer, Op::unless, outer.mask, first.mask));
    r_.regions[second.region].sibling = first.region;
    Outcome no = run(*node.children[1], {second, at.clock});
    r_.close_region(second);
    return control_.merge(outer, first, std::move(yes), second, std::move(no));
  }

  std::optional<Joined> await(const Flow& node, const Cursor& at) {
    std::vector<Outcome> outcomes;
    for (std::size_t k = 0; k < node.names.size(); ++k)
      outcomes.push_back(run(*node.children[k], at));
    return control_.join(at, std::move(outcomes));
  }

  std::optional<Joined> let(const Flow& node, const Cursor& at) {
    std::optional<Joined> joined = await(node, at);
    if (!joined) return std::nullopt;
    joined->at = step(node, joined->at);
    count(joined->at, {.comm = 2});  // the function's handle, and the call
    return joined;
  }

  std::optional<Joined> request(const Flow& node, const Cursor& at) {
    count(at, {.comm = 1});
    const Symbolic handle = value(node.terms[0], at.point);
    if (node.idiom == Idiom::unpack) {
      auto parts = values_.as_tuple(at, handle, {tuple, node.site, {}, std::ssize(node.names)});
      return parts ? std::optional(Joined{at, std::move(*parts)}) : std::nullopt;
    }
    if (node.idiom == Idiom::callable) {
      return values_.is_function(at, handle, {function, node.site}) ? std::optional(Joined{at, {}})
                                                                    : std::nullopt;
    }
    if (!values_.is_array(at, handle, {sizable, node.site})) return std::nullopt;
    return Joined{at, {values_.number(values_.length(at.point, handle))}};
  }

  std::optional<Joined> index(const Flow& node, const Cursor& at) {
    count(at, {.comm = 1, .conditional = 1});
    const std::vector<Symbolic> v = values(node, at.point);
    const auto i = values_.as_number(at, v[1], {index_number, node.site});
    if (!i || !values_.is_array(at, v[0], {indexable, node.site})) return std::nullopt;
    const Val size = values_.length(at.point, v[0]);
    if (!values_.require(at, *i, size, {index_range, node.site}, *i, size)) return std::nullopt;
    return Joined{at, {values_.number(*i), values_.cell(at.point, v[0], *i)}};
  }

  /// A Repeat tests and counts down once more than it sends, and then says that it is done.
  static constexpr kernels::Tally kRepeatOnce{.comm = 2, .conditional = 1};
  static constexpr kernels::Tally kRepeatEach{.comm = 2, .conditional = 1};

  std::optional<Joined> iota(const Flow& node, const Cursor& at) {
    const auto n = values_.as_number(at, value(node.terms[0], at.point), {iota_number, node.site});
    if (!n || !values_.require(at, *n, sign_bit(), {iota_sign, node.site}, *n) ||
        !values_.require(at, *n, r_.pools.constant(kernels::kMaxLength + 1), {iota_fits, node.site},
                         *n)) {
      return std::nullopt;
    }
    count(at, {.conditional = 1});
    count(at, kRepeatOnce);
    r_.regions.push_back({kRepeatEach});
    r_.append(at.point.block, {.op = Op::count,
                               .a = *n,
                               .mask = at.point.mask,
                               .detail = static_cast<std::int32_t>(r_.regions.size() - 1)});
    return Joined{step(node, at), {{shapes_.of(ShapeNode::Is::range), {*n}}}};
  }

  Joined map(const Flow& node, const Cursor& at) {
    count(at, {.broadcast = 1});
    count(at, kRepeatOnce);
    const std::vector<Symbolic> v = values(node, at.point);
    Joined joined =
        control_.spread(at, values_.length(at.point, v[1]), [&](const Cursor& each, Val i) {
          count(each, {.comm = 1});  // the cell's answer to the broadcast
          count(each, kRepeatEach);
          return call(v[0], values_.cell(each.point, v[1], i), each, node.site);
        });
    joined.at = step(node, joined.at);
    return joined;
  }

  Outcome call(const Symbolic& callee, const Symbolic& argument, const Cursor& at, Site site) {
    count(at, {.comm = 1});
    if (!values_.is_function(at, callee, {function, site})) return {};
    if (callee.shape == shapes_.any()) {
      const Symbolic item = values_.widen(at.point, argument, shapes_.any());
      const Val closure = callee.words[1];
      return {{{Tail::Is::unknown_call,
                at,
                {shapes_.any()},
                -1,
                r_.load(at.point, closure, kZero, 1, false),
                {closure, item.words[0], item.words[1]}}}};
    }
    const Function& known = *callee.shape->function;
    const std::vector<Symbolic> captures = Representation::parts_of(callee);
    if (should_inline(known)) return run_inline(known, captures, argument, at);

    const int number = instances_.find(number_, known, callee.shape->parts, argument.shape, false);
    const Instance& target = instances_.all[number];
    Tail tail{Tail::Is::known_call, at, {target.result}, number};
    const auto pass = [&](const Symbolic& given, Shape shape) {
      std::ranges::copy(values_.widen(at.point, given, shape).words,
                        std::back_inserter(tail.arguments));
    };
    for (std::size_t k = 0; k < captures.size(); ++k) pass(captures[k], target.captures[k]);
    pass(argument, target.argument);
    return {{std::move(tail)}};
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

  Outcome run_inline(const Function& callee, std::vector<Symbolic> captures, Symbolic argument,
                     const Cursor& at) {
    // The caller may hold the same names, from another activation of their binder.
    const auto exchange_captures = [&] {
      for (std::size_t k = 0; k < captures.size(); ++k)
        std::swap(bound_[callee.group->captures[k]], captures[k]);
    };
    exchange_captures();
    bound_[callee.parameter] = std::move(argument);
    active_.insert(&callee);
    Outcome outcome = run(*callee.body, at);
    active_.erase(&callee);
    exchange_captures();
    return outcome;
  }

  Instances& instances_;
  int number_;
  Shapes& shapes_;
  Routine& r_;
  Representation values_;
  Control control_;
  std::unordered_map<Name, Symbolic> bound_;
  std::set<const Function*> active_, inlined_;
  std::size_t repeated_ = 0;
};

}  // namespace

void specialise(Instances& instances, int number) {
  auto routine = std::make_unique<Routine>(instances.pools);
  instances.all[number].callees.clear();
  Specialiser specialiser(instances, number, *routine);
  number == 0 ? specialiser.whole_program() : specialiser.function_body();
  instances.all[number].routine = std::move(routine);
}

}  // namespace epi::lower
