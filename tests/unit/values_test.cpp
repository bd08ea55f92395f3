#include "host/values/formats.hpp"
#include "tests/support/checks.hpp"

namespace epi::tests {
namespace {

using namespace std::string_literals;

std::string all_of(const std::string& bytes) {
  return to_string(Value::tuple(read_values("input", bytes)));
}

std::string refusal_of(const std::string& bytes) {
  return refusal([&] { read_values("input", bytes); });
}

const std::string kTwoBytes = "b\x02\x01  u8\x02\0\0\0\0\0\0\0\x07\xFF"s;

}  // namespace

TEST_CASE("text inputs in each spelling") {
  CHECK(all_of("[1, (2, true)] -0x10 -- a comment\n 5i32") == "([1, (2, 1)], -16, 5)");
  CHECK(all_of("empty([2][0]i64) [255u8]") == "([[], []], [255])");
  CHECK(all_of("[1.5, -2e3] 2f32") == "([1.5, -2000.0], 2.0)");
  CHECK(mentions(refusal_of("256u8"), "u8"));
  CHECK(mentions(refusal_of("9223372036854775808"), "64 bits"));
  CHECK(mentions(refusal_of("[1,\n 2 + 3]"), "input:2:4"));
}

TEST_CASE("text and binary values alternate in one stream") {
  CHECK(all_of("1 " + kTwoBytes + "\n[3] " + kTwoBytes) == "(1, [7, 255], [3], [7, 255])");
}

TEST_CASE("every truncation of a binary value is refused") {
  for (const std::string& whole :
       {kTwoBytes, to_string(value_of("[[1, 2], [3, 4]]"), Format::npy)}) {
    for (std::size_t size = 1; size < whole.size(); ++size)
      CHECK(refusal_of(whole.substr(0, size)) != "");
  }
}

TEST_CASE("what is written is read back") {
  for (const std::string text : {"7", "[]", "[[], []]", "[[1, -2], [3, -9223372036854775808]]"}) {
    for (const Format format :
         {Format::text, Format::json, Format::futhark, Format::futhark_binary, Format::npy}) {
      CHECK(to_string(read_values("written", to_string(value_of(text), format)).at(0)) == text);
    }
  }
  CHECK(refusal([] { to_string(value_of("[[1], [2, 3]]"), Format::npy); }) != "");
}

}  // namespace epi::tests
