#include "host/python/convert.hpp"

#include <nanobind/ndarray.h>
#include <nanobind/stl/vector.h>

#include <unordered_map>

#include "epi/result.hpp"
#include "host/values/tensor.hpp"

namespace epi::python {
namespace {

namespace nb = nanobind;

constexpr std::size_t kMaxNesting = 1'000'000;
constexpr std::size_t kMaxNumpyRank = 32;

nb::object helper(const char* name) { return nb::module_::import_("epi._values").attr(name); }

bool is_sequence(nb::handle object) {
  return nb::isinstance<nb::list>(object) || nb::isinstance<nb::tuple>(object);
}

Value number_from(nb::handle object) {
  int overflow = 0;
  const std::int64_t number = PyLong_AsLongLongAndOverflow(object.ptr(), &overflow);
  if (overflow != 0) throw Error("an input holds an integer outside 64 bits");
  return number;
}

Value tensor_from(nb::handle object) {
  const auto array = nb::cast<nb::ndarray<nb::ro, nb::c_contig>>(object);
  std::string_view bytes(static_cast<const char*>(array.data()), array.nbytes());
  RawTensor tensor{{array.shape_ptr(), array.shape_ptr() + array.ndim()}};
  tensor.is_float = array.dtype() == nb::dtype<double>();
  return read_tensor(tensor, bytes);
}

Value leaf_from(nb::handle object) {
  if (PyFloat_Check(object.ptr())) return Value::floating(PyFloat_AsDouble(object.ptr()));
  return PyLong_Check(object.ptr()) ? number_from(object) : tensor_from(object);
}

nb::object tensor_to_python(const Value& value, const Dimensions& dimensions) {
  nb::object array = nb::module_::import_("numpy").attr("empty")(
      dimensions, value.has_floats() ? "float64" : "int64");
  auto* out = static_cast<char*>(nb::cast<nb::ndarray<nb::c_contig>>(array).data());
  write_items(value, [&](std::string_view bytes) { out = std::ranges::copy(bytes, out).out; });
  return array;
}

/// Invalid for an array or tuple whose items must be converted one by one.
nb::object leaf_to_python(const Value& value) {
  if (value.kind() == Value::Kind::number) return nb::int_(value.number());
  if (value.kind() == Value::Kind::floating) return nb::float_(value.as_double());
  if (value.is_opaque()) {
    return helper("Opaque")(value.kind() == Value::Kind::function ? "function"
                            : value.kind() == Value::Kind::name   ? "name"
                                                                  : "missing");
  }
  const std::optional<Dimensions> dimensions = dimensions_of(value);
  return dimensions && dimensions->size() <= kMaxNumpyRank ? tensor_to_python(value, *dimensions)
                                                           : nb::object();
}

}  // namespace

Value to_value(nb::handle object) {
  struct Open {
    nb::object source;
    nb::tuple items;
    std::vector<Value> done{};
  };
  std::vector<Open> open{{nb::none(), nb::make_tuple(object)}};
  // A list that occurs many times is converted once. Holding it keeps its address its own.
  std::unordered_map<PyObject*, std::pair<nb::object, Value>> known;
  for (;;) {
    Open& top = open.back();
    if (top.done.size() == top.items.size()) {
      if (open.size() == 1) return top.done[0];
      const bool is_tuple = nb::isinstance<nb::tuple>(top.source);
      const Value whole =
          is_tuple ? Value::tuple(std::move(top.done)) : Value::array_of(std::move(top.done));
      known[top.source.ptr()] = {top.source, whole};
      open.pop_back();
      open.back().done.push_back(whole);
      continue;
    }
    nb::object item = top.items[top.done.size()];
    if (!PyLong_Check(item.ptr()) && !PyFloat_Check(item.ptr()) && !is_sequence(item))
      item = helper("plain")(item);
    if (!is_sequence(item)) {
      top.done.push_back(leaf_from(item));
    } else if (const auto seen = known.find(item.ptr()); seen != known.end()) {
      top.done.push_back(seen->second.second);
    } else if (open.size() > kMaxNesting) {
      throw Error("an input holds itself, or is past the nesting limit of 1000000 levels");
    } else {
      open.push_back({item, nb::tuple(item)});
    }
  }
}

nb::object to_python(const Value& value) {
  struct Open {
    Value source;
    nb::list done{};
  };
  std::vector<Open> open{{Value::tuple({value})}};
  for (;;) {
    Open& top = open.back();
    if (top.done.size() == top.source.size()) {
      if (open.size() == 1) return top.done[0];
      const nb::object whole =
          top.source.kind() == Value::Kind::tuple ? nb::object(nb::tuple(top.done)) : top.done;
      open.pop_back();
      open.back().done.append(whole);
      continue;
    }
    const Value item = top.source[top.done.size()];
    if (const nb::object leaf = leaf_to_python(item); leaf.is_valid()) {
      top.done.append(leaf);
    } else {
      open.push_back({item});
    }
  }
}

}  // namespace epi::python
