// A guard joins its terms with `|`, which is negative if one of them is, and is stuck on a float.
#include "host/calculus/writes.hpp"

#include <array>
#include <functional>

namespace epi::calculus {

namespace {

class WriteBuilder {
 public:
  WriteBuilder(Module& module, Name out, WriteMarks marks) : m_(module), out_(out), marks_(marks) {}

  // a@len(n). •[(i | j | j - i | n - j) >= 0] let m = j - i.
  //   Fill(m, t, let p = i + t. a@p(_, v). Put(v))
  Process slice(Name a, Name i, std::optional<Name> end) {
    const auto [n, m, p, v] = fresh("n", "m", "p", "v");
    const Name j = end.value_or(n);
    const Process copy = fill(m, false, [&](Name t, const Put& put) {
      return let(p, op(Operator::add, term(i), term(t)), read(a, p, v, put(v)));
    });
    const Term size = op(Operator::subtract, term(j), term(i));
    const Term rest = op(Operator::subtract, term(n), term(j));
    return length(a, n,
                  guard(either(either(either(term(i), term(j)), size), rest), let(m, size, copy)));
  }

  // a@len(n). •[Within(i, n)] Fill(n, t, a@t(_, v). [t = i] Put(x), Put(v))
  Process update(Name a, Name i, Name x) {
    const auto [n, v] = fresh("n", "v");
    const Process copy = fill(n, false, [&](Name t, const Put& put) {
      return read(a, t, v, m_.test(term(t), Operator::equal, term(i), put(x), put(v)));
    });
    return length(a, n, guard(within(i, n), copy));
  }

  // args@tup(a, is, vs). Route(box@j<x>, box@j(_). (box@j<v> | Next),
  //                            Fill(m, t, box@t(y). Put(y)))
  // Indices that are out of range write to a spare box, m.
  Process scatter(Name args) {
    const Routing r = routing();
    const auto [y, old, spare] = fresh("y", "_", "_");
    const Process take =
        m_.receive(box(r, r.j), {old}, m_.parallel({m_.send(box(r, r.j), {term(r.v)}), next(r)}));
    const Process copy = fill(r.m, marks_.end, [&](Name t, const Put& put) {
      return m_.receive(box(r, t), {y}, put(y));
    });
    const Process end = m_.receive(box(r, r.m), {spare}, copy);
    return m_.receive({args, Label::tup}, {r.a, r.is, r.vs},
                      route(r, m_.send(box(r, r.cell), {term(r.x)}), take, end,
                            {m_.send(box(r, r.m), {m_.number(0)})}));
  }

  // args@tup(a, f, _, is, vs). f@fun(). Route(new p. (box@j<p> | p<x>),
  //   [j < m] box@j(p). new q. (box@j<q> | p(y). new t. (!t@tup<y, v> | f<t, q>) | Next), Next,
  //   Fill(m, t, box@t(p). p(y). Put(y)))
  // A box holds the promise of its cell's latest value.
  Process reduce_by_index(Name args) {
    const Routing r = routing();
    const auto [f, zero, first, p, q, y, pair, last, z] =
        fresh("f", "_", "p", "p", "q", "y", "t", "p", "y");
    const Process promise = m_.restrict(
        {first},
        m_.parallel({m_.send(box(r, r.cell), {term(first)}), m_.send({first}, {term(r.x)})}));
    const Process combine = m_.restrict(
        {pair}, m_.parallel({m_.replicate(m_.send({pair, Label::tup}, {term(y), term(r.v)})),
                             m_.send({f}, {term(pair), term(q)})}));
    const Process chain = m_.restrict({q}, m_.parallel({m_.send(box(r, r.j), {term(q)}),
                                                        m_.receive({p}, {y}, combine), next(r)}));
    const Process take =
        m_.test(term(r.j), Operator::less, term(r.m), m_.receive(box(r, r.j), {p}, chain), next(r));
    const Process copy = fill(r.m, marks_.end, [&](Name t, const Put& put) {
      return m_.receive(box(r, t), {last}, m_.receive({last}, {z}, put(z)));
    });
    return m_.receive({args, Label::tup}, {r.a, f, zero, r.is, r.vs},
                      m_.receive({f, Label::fun}, {}, route(r, promise, take, copy, {})));
  }

 private:
  using Put = std::function<Process(Name)>;

  struct Routing {
    Name a, is, vs, m, box, c;
    Name cell, x;  // of the old array
    Name k, j, v;  // of the write whose turn it is
  };

  template <class... Spellings>
  std::array<Name, sizeof...(Spellings)> fresh(Spellings... spellings) {
    return {m_.fresh(spellings)...};
  }

  Routing routing() {
    const auto [a, is, vs, m, box, c, cell, x, k, j, v] =
        fresh("a", "is", "vs", "m", "box", "c", "j", "x", "k", "j", "v");
    return {a, is, vs, m, box, c, cell, x, k, j, v};
  }

  Term term(Name name) { return m_.name(name); }
  Term op(Operator which, Term left, Term right) { return m_.operation(which, left, right); }
  Term either(Term left, Term right) { return op(Operator::bit_or, left, right); }
  Channel at(Name subject, Name index) { return {subject, Label::term, term(index)}; }
  Channel box(const Routing& r, Name index) { return at(r.box, index); }
  Process next(const Routing& r) {
    return m_.send({r.c}, {op(Operator::add, term(r.k), m_.number(1))});
  }

  // Within(i, n) = (i | n - 1 - i) >= 0
  Term within(Name i, Name n) {
    const Term last = op(Operator::subtract, term(n), m_.number(1));
    return either(term(i), op(Operator::subtract, last, term(i)));
  }

  Process guard(Term joined, Process yes, Process no = Module::nil()) {
    return m_.mark(m_.test(joined, Operator::more_equal, m_.number(0), yes, no), marks_.index);
  }

  Process length(Name a, Name n, Process then) { return m_.receive({a, Label::len}, {n}, then); }

  Process read(Name a, Name i, Name v, Process then) {
    return m_.receive(at(a, i), {m_.fresh("_"), v}, then);
  }

  // let x = T. P = new k. (k<T> | k(x). P)
  Process let(Name x, Term value, Process then) {
    const Name k = m_.fresh("k");
    return m_.restrict({k}, m_.parallel({m_.send({k}, {value}), m_.receive({k}, {x}, then)}));
  }

  // Fill(n, t, P) = new h r d count done. (Repeat(n, r, d) | Repeat(n, count, done) | !r(t, _). P
  //                                       | d(). done(). (!h@len<n> | o<h>))
  // Put(v) = count(_, _). Cell(h, t, v)
  Process fill(Name n, bool marked, const std::function<Process(Name, const Put&)>& fetch) {
    const auto [h, r, d, count, done, t] = fresh("h", "r", "d", "count", "done", "t");
    const Process each = fetch(t, [this, h = h, count = count, t = t](Name v) {
      const auto [first, second] = fresh("_", "_");
      return m_.receive({count}, {first, second}, m_.cell(h, term(t), term(v)));
    });
    const Process reply = m_.parallel(
        {m_.replicate(m_.send({h, Label::len}, {term(n)})), m_.send({out_}, {term(h)})});
    const Process finish = m_.mark(m_.receive({done}, {}, reply), marked);
    return m_.restrict({h, r, d, count, done},
                       m_.parallel({m_.repeat(term(n), r, d), m_.repeat(term(n), count, done),
                                    m_.replicate(m_.receive({r}, {t, m_.fresh("_")}, each)),
                                    m_.receive({d}, {}, finish)}));
  }

  // Route(Keep, Take, End) = a@len(m). is@len(n). vs@len(n'). [n = n'] new box old r d w c.
  // a@all:<old>.
  //   ( !old(j, x). Keep | Repeat(n, r, d)
  //   | !r(k, _). is@k(_, j). vs@k(_, v). •[Within(j, m)] w@k<j, v>, w@k<m, v>
  //   | d(). c<0> | !c(k). [k < n] w@k(j, v). Take, End )
  // Next = c<k + 1>
  Process route(const Routing& r, Process keep, Process take, Process end,
                std::vector<Process> parts) {
    const auto [n, other, old, items, d, w, k, j, v] =
        fresh("n", "n'", "old", "r", "d", "w", "k", "j", "v");
    const Process hit = m_.send(at(w, k), {term(j), term(v)});
    const Process miss = m_.send(at(w, k), {term(r.m), term(v)});
    const Process sort = read(r.is, k, j, read(r.vs, k, v, guard(within(j, r.m), hit, miss)));
    const Process turn =
        m_.test(term(r.k), Operator::less, term(n), m_.receive(at(w, r.k), {r.j, r.v}, take), end);
    parts.insert(parts.end(), {m_.replicate(m_.receive({old}, {r.cell, r.x}, keep)),
                               m_.repeat(term(n), items, d),
                               m_.replicate(m_.receive({items}, {k, m_.fresh("_")}, sort)),
                               m_.receive({d}, {}, m_.send({r.c}, {m_.number(0)})),
                               m_.replicate(m_.receive({r.c}, {r.k}, turn))});
    const Process start =
        m_.restrict({r.box, old, items, d, w, r.c},
                    m_.broadcast({r.a, Label::all}, {term(old)}, m_.parallel(std::move(parts))));
    const Process agree = m_.test(term(n), Operator::equal, term(other), start, Module::nil());
    return length(r.a, r.m, length(r.is, n, length(r.vs, other, agree)));
  }

  Module& m_;
  Name out_;
  WriteMarks marks_;
};

}  // namespace

Process write_term(Module& module, Write write, std::span<const Name> operands, Name out,
                   WriteMarks marks) {
  WriteBuilder builder(module, out, marks);
  switch (write) {
    case Write::slice: return builder.slice(operands[0], operands[1], operands[2]);
    case Write::slice_to_end: return builder.slice(operands[0], operands[1], std::nullopt);
    case Write::update: return builder.update(operands[0], operands[1], operands[2]);
    case Write::scatter: return builder.scatter(operands[0]);
    default: return builder.reduce_by_index(operands[0]);
  }
}

}  // namespace epi::calculus
