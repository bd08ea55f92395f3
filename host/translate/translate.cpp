#include "host/translate/translate.hpp"

#include <algorithm>
#include <array>
#include <ranges>
#include <utility>

#include "host/calculus/writes.hpp"
#include "host/support/deep.hpp"

namespace epi {

namespace {

using namespace calculus;
using butf::Expression;
using Names = std::vector<Name>;
using Operands = std::span<const Expression* const>;

class Translator {
 public:
  Translator(const butf::Tree& tree, const CompileOptions& options, Module& module)
      : tree_(tree),
        marks_(options.important),
        printed_(options.translation == Translation::printed),
        m_(module) {
    for (const std::string_view name : tree.variables) variables_.push_back(m_.fresh(name));
  }

  Process program(const std::vector<Value>* inputs) {
    m_.site = tree_.root->site;
    for (std::size_t k = 0; k < tree_.input_count; ++k) {
      inputs_.push_back(inputs != nullptr ? input((*inputs)[k])
                                          : m_.name(m_.inputs.emplace_back(m_.fresh("input"))));
    }
    servers_.push_back(translate(*tree_.root, kObserver));
    return m_.restrict(handles_, m_.parallel(servers_));
  }

  /// ⟦e⟧o
  Process translate(const Expression& e, Name o) {
    const Site outer = std::exchange(m_.site, e.site);
    const Process process = deep([&] { return rule(e, o); });
    m_.site = outer;
    return process;
  }

 private:
  Process rule(const Expression& e, Name o) {
    using enum butf::Form;
    switch (e.form) {
      case number: return m_.send({o}, {m_.number(e.number)});
      case floating: return m_.send({o}, {m_.number({e.number, kernels::kFloatTag})});
      case variable: return reply(o, variables_[e.variable]);
      case input: return m_.send({o}, {inputs_[e.number]});
      case lambda: return abstraction(e, o);
      case recursion: return let_rec(e, o);
      case apply: return application(e, o);
      case branch: return conditional(e, o);
      case operation: return arithmetic(e, o);
      case tuple: return tuple_literal(e, o);
      case array: return array_literal(e, o);
      case index: return indexing(e, o);
      case size: return size_of(e, o);
      case iota: return iota_of(e, o);
      case map: return mapping(e, o);
      case slice: return writing(e.operands.size() == 2 ? Write::slice_to_end : Write::slice, e, o);
      case update: return writing(Write::update, e, o);
      case scatter: return writing(Write::scatter, e, o);
      case reduce_by_index: return writing(Write::reduce_by_index, e, o);
    }
    return Module::nil();
  }

  // await(e1 … en; v1 … vn). P = new o1 … on. (⟦e1⟧o1 | … | ⟦en⟧on | o1(v1). … on(vn). P)
  Process await(Operands operands, const Names& values, Process then) {
    Names replies;
    std::vector<Process> parts;
    for (const Expression* operand : operands) {
      parts.push_back(translate(*operand, replies.emplace_back(m_.fresh("o"))));
    }
    for (std::size_t k = operands.size(); k-- > 0;)
      then = m_.receive({replies[k]}, {values[k]}, then);
    parts.push_back(then);
    return m_.restrict(std::move(replies), m_.parallel(std::move(parts)));
  }

  // Fun(f, \p -> e) = !f(x, r). unpack(p, x). ⟦e⟧r | !f@fun<>
  void add_function(Name f, const Expression& lambda, std::vector<Process>& parts) {
    const Name x = binder(*lambda.patterns[0]);
    const Name r = m_.fresh("r");
    const Process body = unpack(*lambda.patterns[0], x, translate(*lambda.operands[0], r));
    parts.push_back(m_.replicate(m_.receive({f}, {x, r}, body)));
    parts.push_back(m_.replicate(m_.send({f, Label::fun}, {})));
  }

  // One receive x@tup(…) for each tuple in the pattern, outermost and leftmost first.
  Process unpack(const butf::Pattern& pattern, Name x, Process then) {
    if (!pattern.is_tuple) return then;
    Names parts;
    for (const butf::Pattern* part : pattern.parts) parts.push_back(binder(*part));
    for (std::size_t k = parts.size(); k-- > 0;) {
      then = deep([&] { return unpack(*pattern.parts[k], parts[k], then); });
    }
    const Site outer = std::exchange(m_.site, pattern.site);
    then = m_.receive({x, Label::tup}, std::move(parts), then);
    m_.site = outer;
    return then;
  }

  // ⟦\p -> e⟧o = new f. (o<f> | Fun(f, \p -> e))
  Process abstraction(const Expression& e, Name o) {
    const Name f = m_.fresh("f");
    std::vector<Process> parts{reply(o, f)};
    add_function(f, e, parts);
    return m_.restrict({f}, m_.parallel(std::move(parts)));
  }

  // ⟦let rec f = F in e⟧o = new f. (Fun(f, F) | ⟦e⟧o)
  Process let_rec(const Expression& e, Name o) {
    Names group;
    std::vector<Process> parts;
    for (std::size_t k = 0; k < e.patterns.size(); ++k) {
      add_function(group.emplace_back(binder(*e.patterns[k])), *e.operands[k], parts);
    }
    parts.push_back(translate(*e.operands.back(), o));
    return m_.restrict(std::move(group), m_.parallel(std::move(parts)));
  }

  // ⟦e1 e2⟧o = await(e1 e2; f v). •f<v, o>
  Process application(const Expression& e, Name o) {
    const auto [f, v] = fresh("f", "v");
    return await(e.operands, {f, v}, m_.mark(m_.send({f}, terms({v, o})), marks_.app));
  }

  // ⟦if e1 then e2 else e3⟧o = await(e1; v). •[v != 0] ⟦e2⟧o, ⟦e3⟧o
  Process conditional(const Expression& e, Name o) {
    const Name v = m_.fresh("v");
    const Process yes = translate(*e.operands[1], o);
    const Process no = translate(*e.operands[2], o);
    return await(Operands(e.operands).first(1), {v},
                 m_.mark(compare(v, Operator::not_equal, yes, no), marks_.branch));
  }

  // ⟦e1 op e2⟧o = await(e1 e2; a b). new k. (•k<a op b> | k(v). o<v>)
  // ⟦f e⟧o = await(e; a). new k. (•k<f(a)> | k(v). o<v>)
  Process arithmetic(const Expression& e, Name o) {
    const auto [a, b, k, v] = fresh("a", "b", "k", "v");
    const bool is_unary = kernels::is_function(e.op);
    const Term term =
        is_unary ? m_.function(e.op, m_.name(a)) : m_.operation(e.op, m_.name(a), m_.name(b));
    const Process compute = m_.mark(m_.send({k}, {term}), marks_.op);
    return await(e.operands, {a, b},
                 m_.restrict({k}, m_.parallel({compute, m_.receive({k}, {v}, reply(o, v))})));
  }

  Process writing(Write write, const Expression& e, Name o) {
    const Names values = fresh_values(e.operands.size());
    return await(e.operands, values, write_term(m_, write, values, o, {marks_.index, marks_.map}));
  }

  // ⟦(e1, …, en)⟧o = await(e1 … en; v1 … vn). new h. (!h@tup<v1, …, vn> | o<h>)
  Process tuple_literal(const Expression& e, Name o) {
    const Names values = fresh_values(e.operands.size());
    const Name h = m_.fresh("h");
    return await(e.operands, values,
                 m_.restrict({h}, m_.parallel({tuple_server(h, terms(values)), reply(o, h)})));
  }

  // ⟦[e1, …, en]⟧o = await(e1 … en; v1 … vn). new h. (Cell(h, 0, v1) | … | !h@len<n> | o<h>)
  Process array_literal(const Expression& e, Name o) {
    const Names values = fresh_values(e.operands.size());
    const Name h = m_.fresh("h");
    std::vector<Process> parts;
    add_array_servers(h, terms(values), parts);
    parts.push_back(reply(o, h));
    return await(e.operands, values, m_.restrict({h}, m_.parallel(std::move(parts))));
  }

  // ⟦e1[e2]⟧o = await(e1 e2; h i). •[i >= 0] h@i(_, v). o<v>, 0
  Process indexing(const Expression& e, Name o) {
    const auto [h, i, ignored, v] = fresh("h", "i", "_", "v");
    const Process read = m_.receive({h, Label::term, m_.name(i)}, {ignored, v}, reply(o, v));
    return await(e.operands, {h, i}, m_.mark(compare(i, Operator::more_equal, read), marks_.index));
  }

  // ⟦size e⟧o = await(e; h). h@len(n). o<n>
  Process size_of(const Expression& e, Name o) {
    const auto [h, n] = fresh("h", "n");
    return await(e.operands, {h},
                 m_.mark(m_.receive({h, Label::len}, {n}, reply(o, n)), marks_.size));
  }

  // ⟦iota e⟧o = await(e; n). [n >= 0] new r d h.
  //               (Repeat(n, r, d) | !r(i, v). Cell(h, i, v) | d(). (!h@len<n> | o<h>)), 0
  Process iota_of(const Expression& e, Name o) {
    const auto [n, r, d, h, i, v] = fresh("n", "r", "d", "h", "i", "v");
    const Process done = m_.parallel({length_server(h, m_.name(n)), reply(o, h)});
    const Process build = m_.restrict(
        {r, d, h},
        m_.parallel({repeat(n, r, d),
                     m_.replicate(m_.receive({r}, {i, v}, m_.cell(h, m_.name(i), m_.name(v)))),
                     m_.mark(m_.receive({d}, {}, done), marks_.iota)}));
    return await(e.operands, {n}, printed_ ? build : compare(n, Operator::more_equal, build));
  }

  // ⟦map e⟧o = await(e; args). args@tup(f, h). f@fun(). h@len(n). new h' vals count done.
  // h@all:<vals>.
  //              ( Repeat(n, count, done)
  //              | !vals(i, x). new r. f<x, r>. r(v). count(_, _). Cell(h', i, v)
  //              | •done(). o<h'> | !h'@len<n> )
  Process mapping(const Expression& e, Name o) {
    const auto [args, f, h, n, result, vals, count, done] =
        fresh("args", "f", "h", "n", "h'", "vals", "count", "done");
    const auto [i, x, r, v, first, second] = fresh("i", "x", "r", "v", "_", "_");
    const Process store =
        m_.receive({count}, {first, second}, m_.cell(result, m_.name(i), m_.name(v)));
    const Process element =
        m_.restrict({r}, m_.send({f}, terms({x, r}), m_.receive({r}, {v}, store)));
    Process finish = m_.mark(m_.receive({done}, {}, reply(o, result)), marks_.map);
    if (printed_) {
      // The paper makes sure of a function by calling it on 0.
      const Name unread = m_.fresh("o'");
      finish = m_.restrict({unread}, m_.send({f}, {m_.number(0), m_.name(unread)}, finish));
    }
    const Process work =
        m_.parallel({repeat(n, count, done), m_.replicate(m_.receive({vals}, {i, x}, element)),
                     finish, length_server(result, m_.name(n))});
    Process start = m_.restrict({result, vals, count, done},
                                m_.broadcast({h, Label::all}, terms({vals}), work));

    m_.site.in_map = true;
    start = m_.receive({h, Label::len}, {n}, start);
    if (!printed_) start = m_.receive({f, Label::fun}, {}, start);
    return await(e.operands, {args}, m_.receive({args, Label::tup}, {f, h}, start));
  }

  // As printed: Repeat(s, r, d) = new c. (!c(n). [n >= 0] (r<n-1, n-1> | c<n-1>), d<> | c<s>)
  Process repeat(Name s, Name r, Name d) {
    if (!printed_) return m_.repeat(m_.name(s), r, d);
    const auto [c, n] = fresh("c", "n");
    const Term less = m_.operation(Operator::subtract, m_.name(n), m_.number(1));
    const Process step =
        compare(n, Operator::more_equal,
                m_.parallel({m_.send({r}, {less, less}), m_.send({c}, {less})}), m_.send({d}, {}));
    return m_.restrict({c}, m_.parallel({m_.replicate(m_.receive({c}, {n}, step)), reply(c, s)}));
  }

  /// A number, or the handle of servers that stand beside the program.
  Term input(const Value& value) {
    if (value.kind() == Value::Kind::number) return m_.number(value.number());
    if (value.kind() == Value::Kind::floating)
      return m_.number({kernels::bits_of(value.as_double()), kernels::kFloatTag});
    const Name h = handles_.emplace_back(m_.fresh("input"));
    std::vector<Term> items;
    for (std::size_t k = 0; k < value.size(); ++k)
      items.push_back(deep([&] { return input(value[k]); }));
    if (value.kind() == Value::Kind::tuple) {
      servers_.push_back(tuple_server(h, std::move(items)));
    } else {
      add_array_servers(h, items, servers_);
    }
    return m_.name(h);
  }

  Process tuple_server(Name h, std::vector<Term> items) {
    return m_.replicate(m_.send({h, Label::tup}, std::move(items)));
  }

  Process length_server(Name h, Term n) { return m_.replicate(m_.send({h, Label::len}, {n})); }

  void add_array_servers(Name h, const std::vector<Term>& items, std::vector<Process>& parts) {
    for (Word k = 0; k < std::ssize(items); ++k)
      parts.push_back(m_.cell(h, m_.number(k), items[k]));
    parts.push_back(length_server(h, m_.number(std::ssize(items))));
  }

  Process reply(Name o, Name value) { return m_.send({o}, {m_.name(value)}); }

  /// [v relation 0] yes, no
  Process compare(Name v, Operator relation, Process yes, Process no = Module::nil()) {
    return m_.test(m_.name(v), relation, m_.number(0), yes, no);
  }

  Name binder(const butf::Pattern& pattern) {
    if (pattern.variable != butf::kNoVariable) return variables_[pattern.variable];
    return m_.fresh(pattern.is_tuple ? "x" : "_");
  }

  template <class... Spellings>
  std::array<Name, sizeof...(Spellings)> fresh(Spellings... spellings) {
    return {m_.fresh(spellings)...};
  }

  Names fresh_values(std::size_t count) {
    Names names(count);
    std::ranges::generate(names, [this] { return m_.fresh("v"); });
    return names;
  }

  std::vector<Term> terms(const Names& names) {
    std::vector<Term> all(names.size());
    std::ranges::transform(names, all.begin(), [this](Name name) { return m_.name(name); });
    return all;
  }

  const butf::Tree& tree_;
  Marks marks_;
  bool printed_;
  Module& m_;
  Names variables_;
  std::vector<Term> inputs_;
  Names handles_;
  std::vector<Process> servers_;
};

}  // namespace

void translate(const butf::Tree& tree, const CompileOptions& options,
               const std::vector<Value>* inputs, Module& module) {
  module.root = Translator(tree, options, module).program(inputs);
}

std::vector<Process> translate_each(const butf::Tree& tree,
                                    const std::vector<const Expression*>& expressions,
                                    const CompileOptions& options, Module& module,
                                    ReferenceMeter& meter) {
  constexpr std::size_t kMostProcesses = 4'000'000;
  Translator translator(tree, options, module);
  std::vector<Process> processes;
  for (const Expression* expression : expressions) {
    std::size_t counted = module.size();
    processes.push_back(translator.translate(*expression, kObserver));
    for (; counted < module.size(); ++counted) meter.tick();
    if (counted > kMostProcesses)
      throw Error(Status::limit, {"the translations of the steps grow too large"});
  }
  return processes;
}

}  // namespace epi
