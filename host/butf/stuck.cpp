#include "host/butf/stuck.hpp"

#include <fmt/format.h>

#include "host/butf/hints.hpp"

namespace epi {

namespace {

std::string tuple_of(Word arity) {
  return arity == 2 ? "a pair" : fmt::format("a tuple of {}", arity);
}

std::string describe(Word header, Word number) {
  if (header == 0) return fmt::format("the number {}", number);
  if (header == kernels::kFloatHeader)
    return "the float " + spell_number({number, kernels::kFloatTag});
  const kernels::Kind kind = kernels::kind_of(header);
  if (kind == kernels::Kind::closure) return "a function";
  if (kind == kernels::Kind::tuple) return tuple_of(kernels::length_of(header));
  return fmt::format("an array of size {}", kernels::length_of(header));
}

std::string expectation(const Demand& demand, bool got_float) {
  using enum Demand::For;
  const bool in_map = demand.site.in_map;
  switch (demand.what) {
    case operand: return expectation_of(demand.op, got_float);
    case function: return in_map ? "map takes a function first" : "only a function can be applied";
    case tuple:
      return fmt::format("{} takes {}",
                         in_map                     ? "map"
                         : demand.primitive.empty() ? "this"
                                                    : demand.primitive,
                         tuple_of(demand.arity));
    case writable:
      return fmt::format("{} takes {}", demand.primitive, demand.arity > 0 ? "arrays" : "an array");
    case combiner: return "reduce_by_index takes a function second";
    case indexable: return "only an array can be indexed";
    case sizable: return in_map ? "map takes an array second" : "size takes an array";
    case index_number:
      return got_float ? "an index must be an integer" : "an index must be a number";
    default: return got_float ? "iota takes an integer" : "iota takes a number";
  }
}

std::string cause(const Demand& demand, Word first, Word second) {
  using enum Demand::For;
  const Owner* owner = demand.site.owner;
  switch (demand.what) {
    case operands: return explain_operands(demand.op, first, second);
    case index_range:
      if (owner != nullptr && !owner->failure.empty()) {
        return fmt::format(fmt::runtime(owner->failure), first, second);
      }
      return fmt::format("index {} is out of range for an array of size {}", first, second);
    case slice_order:
      return fmt::format("the slice {}:{} {}", first, second,
                         first < 0 ? "starts below 0" : "ends before it starts");
    case slice_range:
      return fmt::format("a slice up to {} is out of range for an array of size {}", first, second);
    case equal_sizes:
      return fmt::format("{} got {} indices, but {} values", demand.primitive, first, second);
    case iota_sign: return fmt::format("iota got the negative size {}", first);
    case iota_fits:
      return fmt::format("an array of size {} fits in no memory, whatever --max-memory says",
                         first);
    default:
      return fmt::format("{}, but got {}", expectation(demand, first == kernels::kFloatHeader),
                         describe(first, second));
  }
}

}  // namespace

Diagnostic explain(const Source& source, const Demand& demand, Word first, Word second) {
  const Site site = demand.site;
  const bool in_prelude = site.owner != nullptr && !site.owner->prelude_function.empty();
  std::string message = cause(demand, first, second);
  if (in_prelude) message = fmt::format("in {}: {}", site.owner->prelude_function, message);

  std::string hint;
  const bool got_tuple = first != 0 && kernels::kind_of(first) == kernels::Kind::tuple;
  if (demand.what == Demand::For::tuple && !got_tuple) {
    if (in_prelude || site.in_map || !demand.primitive.empty()) {
      hint =
          butf::hint_for_curried(std::string_view(source.text()).substr(site.begin), demand.arity);
    }
    if (hint.empty() && demand.arity > 1)
      hint = "pass the arguments as one tuple: f (a, b), not f a b";
  } else if (first == kernels::kFloatHeader) {
    if (demand.what == Demand::For::index_number || demand.what == Demand::For::iota_number)
      hint = "i64 x rounds a float towards zero";
  } else if (demand.what == Demand::For::function && !site.in_map && first != 0 && !got_tuple) {
    hint = "to index, leave out the space: xs[i]";
  } else if (demand.what == Demand::For::indexable &&
             kernels::kind_of(first) == kernels::Kind::closure) {
    hint = "to pass an array, put a space before it: f [1, 2]";
  }
  return source.diagnose(site, std::move(message), std::move(hint));
}

}  // namespace epi
