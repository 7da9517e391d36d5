#include "server/ops/secrets.h"

#include <openssl/evp.h>
#include <openssl/pem.h>
#include <openssl/rand.h>
#include <openssl/sha.h>
#include <openssl/x509.h>

#include <cstdlib>
#include <memory>

#include "absl/strings/escaping.h"

namespace driftless::server {
namespace {

constexpr int64_t kDaySeconds = 86'400;
constexpr int64_t kCertificateDays = 3'650;

unsigned char* AsBytes(std::string& text) { return reinterpret_cast<unsigned char*>(text.data()); }

// Empty if `write` fails.
template <typename Write>
std::string ToPem(const Write& write) {
  const std::unique_ptr<BIO, decltype(&BIO_free)> memory(BIO_new(BIO_s_mem()), BIO_free);
  if (write(memory.get()) != 1) return "";
  std::string pem(BIO_ctrl_pending(memory.get()), '\0');
  BIO_read(memory.get(), pem.data(), pem.size());
  return pem;
}

}  // namespace

std::string RandomHex(int bytes) {
  std::string random(bytes, '\0');
  // Nothing that calls this is safe to go on without it.
  if (RAND_bytes(AsBytes(random), bytes) != 1) std::abort();
  return absl::BytesToHexString(random);
}

std::string Sha256Hex(absl::string_view text) {
  std::string hash(SHA256_DIGEST_LENGTH, '\0');
  SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(), AsBytes(hash));
  return absl::BytesToHexString(hash);
}

absl::StatusOr<KeyPair> MakeSelfSigned(const std::string& name) {
  const std::unique_ptr<EVP_PKEY, decltype(&EVP_PKEY_free)> key(
      EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"), EVP_PKEY_free);
  const std::unique_ptr<X509, decltype(&X509_free)> owned(X509_new(), X509_free);
  X509* const certificate = owned.get();
  X509_NAME* const subject = X509_get_subject_name(certificate);
  std::string common_name = name;
  X509_NAME_add_entry_by_txt(subject, "CN", MBSTRING_ASC, AsBytes(common_name), -1, -1, 0);
  X509_set_issuer_name(certificate, subject);
  ASN1_INTEGER_set(X509_get_serialNumber(certificate), 1);
  // Another machine's clock may be behind.
  X509_gmtime_adj(X509_getm_notBefore(certificate), -kDaySeconds);
  X509_gmtime_adj(X509_getm_notAfter(certificate), kCertificateDays * kDaySeconds);
  if (key == nullptr || X509_set_pubkey(certificate, key.get()) != 1 ||
      X509_sign(certificate, key.get(), EVP_sha256()) == 0) {
    return absl::InternalError("OpenSSL could not make a certificate");
  }
  return KeyPair{ToPem([&](BIO* out) {
                   return PEM_write_bio_PrivateKey(out, key.get(), nullptr, nullptr, 0, nullptr,
                                                   nullptr);
                 }),
                 ToPem([&](BIO* out) { return PEM_write_bio_X509(out, certificate); })};
}

}  // namespace driftless::server
