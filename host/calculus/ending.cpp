#include "host/calculus/ending.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/calculus/printer.hpp"

namespace epi::calculus {

Opened open_handle(const std::vector<OnOffer>& offers) {
  const auto find = [&](auto matches) {
    const auto found = std::ranges::find_if(offers, matches);
    return found != offers.end() ? &*found : nullptr;
  };
  if (const OnOffer* tuple = find([](const OnOffer& offer) { return offer.label == Label::tup; })) {
    return {Value::Kind::tuple, tuple->message};
  }
  // A handle may claim any length, but only so many cells are shown as missing.
  const Word longest = std::ssize(offers) + (Word{1} << 16);
  const OnOffer* length = find([&](const OnOffer& offer) {
    return offer.label == Label::len && offer.message.size() == 1 &&
           offer.message[0].reference == 0 && offer.message[0].number >= 0 &&
           offer.message[0].number <= longest;
  });
  if (length == nullptr) {
    const bool callable =
        find([](const OnOffer& offer) { return offer.label == Label::fun; }) != nullptr;
    return {callable ? Value::Kind::function : Value::Kind::name};
  }
  const Word size = length->message[0].number;
  Opened array{Value::Kind::array, std::vector<kernels::Item>(size, {0, Opened::kMissing})};
  for (const auto& [label, index, message] : offers) {
    const bool is_cell = label == Label::term && index.reference == 0 && message.size() == 2;
    if (is_cell && index.number >= 0 && index.number < size) array.parts[index.number] = message[1];
  }
  return array;
}

Diagnostic explain_flaw(const Source& source, kernels::Flaw flaw, Site site, Operator op,
                        Word first, Word second) {
  switch (flaw) {
    case kernels::Flaw::operand: return source.diagnose(site, explain_operands(op, first, second));
    case kernels::Flaw::float_operand:
    case kernels::Flaw::name_operand:
      return source.diagnose(
          site,
          fmt::format("{}, but got a {}", expectation_of(op, flaw == kernels::Flaw::float_operand),
                      flaw == kernels::Flaw::float_operand ? "float" : "name"));
    default:
      return source.diagnose(
          site, fmt::format("the number {} is used as a channel", spell_number({first, second})));
  }
}

Diagnostic explain_silence(const Source& source, const Module& module,
                           std::vector<std::pair<Process, Word>> waiting) {
  constexpr std::size_t kMostListed = 20;
  std::erase_if(waiting, [](const auto& entry) { return entry.second == 0; });
  std::ranges::stable_sort(waiting, {}, [](const auto& entry) { return entry.first->site.begin; });
  const std::string message = "nothing can reduce, and nothing was sent on `o`";
  if (waiting.empty()) return {message, {source.name()}};

  const Speller speller = [&](Name name) { return std::string(module.spelling(name)); };
  const ProcessNode& first = *waiting[0].first;
  Diagnostic diagnostic = source.diagnose(
      first.site, fmt::format("{}; a {} still waits on `{}`", message, spelling_of(first.action),
                              print_channel(first.channel, speller)));
  const LineIndex lines(source);
  for (const auto& [prefix, count] :
       std::span(waiting).first(std::min(waiting.size(), kMostListed))) {
    diagnostic.waiting.push_back({lines.place(prefix->site),
                                  std::string(spelling_of(prefix->action)),
                                  print_channel(prefix->channel, speller), count});
  }
  if (waiting.size() > kMostListed) {
    diagnostic.hint = fmt::format("and at {} more places", waiting.size() - kMostListed);
  }
  return diagnostic;
}

}  // namespace epi::calculus
