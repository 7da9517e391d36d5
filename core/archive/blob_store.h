// Lets large values that never change leave memory. Saving the state that holds one puts it on a
// blob store, once, and from then on it is fetched when it is needed.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "core/archive/archive.h"

namespace driftless {

class BlobStore {
 public:
  virtual ~BlobStore() = default;

  // Returns a positive key.
  virtual int64_t Put(std::string bytes) = 0;
  // Says that the state being saved refers to `key`. What it does not refer to may go.
  virtual void Keep(int64_t key) = 0;
  // Null if it cannot be read just now.
  virtual std::shared_ptr<const std::string> Get(int64_t key) = 0;
};

template <typename T>
class Paged {
 public:
  Paged() = default;
  explicit Paged(std::shared_ptr<const T> value) : resident_(std::move(value)), lent_(resident_) {}

  // Null if the blob store fails. The value stays in memory for as long as someone holds it.
  std::shared_ptr<const T> Get() const {
    if (auto value = lent_.lock()) return value;
    const std::shared_ptr<const std::string> bytes = blob_store_ ? blob_store_->Get(key_) : nullptr;
    const auto value = std::make_shared<T>();
    if (bytes == nullptr || !FromBytes(*bytes, *value)) return nullptr;
    lent_ = value;
    return value;
  }

  void Fields(Archive& archive) {
    blob_store_ = archive.blob_store();
    if (resident_) key_ = blob_store_->Put(ToBytes(*std::exchange(resident_, nullptr)));
    if (!archive.reading()) blob_store_->Keep(key_);
    archive(key_);
  }

 private:
  std::shared_ptr<const T> resident_;
  mutable std::weak_ptr<const T> lent_;
  BlobStore* blob_store_ = nullptr;
  int64_t key_ = 0;
};

}  // namespace driftless
