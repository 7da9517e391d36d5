// Lets large values that never change leave memory. Saving the state that holds one puts it on a
// shelf, once, and from then on it is fetched when it is needed.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "core/archive/archive.h"

namespace driftless {

class Shelf {
 public:
  virtual ~Shelf() = default;

  // Returns a positive key.
  virtual int64_t Put(std::string bytes) = 0;
  // Says that the state being saved refers to `key`. What it does not refer to may go.
  virtual void Keep(int64_t key) = 0;
  // Null if it cannot be read just now.
  virtual std::shared_ptr<const std::string> Get(int64_t key) = 0;
};

template <typename T>
class Shelved {
 public:
  Shelved() = default;
  explicit Shelved(std::shared_ptr<const T> value)
      : unshelved_(std::move(value)), lent_(unshelved_) {}

  // Null if the shelf fails. The value stays in memory for as long as someone holds it.
  std::shared_ptr<const T> Get() const {
    if (auto value = lent_.lock()) return value;
    const std::shared_ptr<const std::string> bytes = shelf_ ? shelf_->Get(key_) : nullptr;
    const auto value = std::make_shared<T>();
    if (bytes == nullptr || !FromBytes(*bytes, *value)) return nullptr;
    lent_ = value;
    return value;
  }

  void Fields(Archive& archive) {
    shelf_ = archive.shelf();
    if (unshelved_) key_ = shelf_->Put(ToBytes(*std::exchange(unshelved_, nullptr)));
    if (!archive.reading()) shelf_->Keep(key_);
    archive(key_);
  }

 private:
  std::shared_ptr<const T> unshelved_;
  mutable std::weak_ptr<const T> lent_;
  Shelf* shelf_ = nullptr;
  int64_t key_ = 0;
};

}  // namespace driftless
