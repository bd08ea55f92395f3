// Shared objects that may form chains of any length.
#pragma once

#include <memory>
#include <utility>
#include <vector>

namespace epi {

/// Deletes an object. What its destructor lets go of is deleted afterwards, not inside it.
template <class T>
void delete_flatly(T* object) {
  thread_local std::vector<T*>* doomed = nullptr;
  if (doomed != nullptr) return doomed->push_back(object);
  std::vector<T*> queue;
  doomed = &queue;
  delete object;
  while (!queue.empty()) {
    const T* next = queue.back();
    queue.pop_back();
    delete next;
  }
  doomed = nullptr;
}

template <class T>
std::shared_ptr<T> share(T object) {
  return {new T(std::move(object)), delete_flatly<T>};
}

}  // namespace epi
