#include "server/ops/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <memory>

#include "absl/strings/str_cat.h"

namespace driftless::server {

absl::Status TlsFiles::Check() const {
  if (certificate.empty() != key.empty() || (!enabled() && !client_ca.empty())) {
    return absl::InvalidArgumentError("TLS needs both --tls-cert and --tls-key");
  }
  if (!enabled()) return absl::OkStatus();
  const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> context(SSL_CTX_new(TLS_server_method()),
                                                                  SSL_CTX_free);
  const std::unique_ptr<SSL, decltype(&SSL_free)> connection(SSL_new(context.get()), SSL_free);
  return LoadInto(connection.get());
}

absl::Status TlsFiles::LoadInto(ssl_st* connection) const {
  const auto unusable = [](const std::string& path, absl::string_view what) {
    ERR_clear_error();
    return absl::InvalidArgumentError(absl::StrCat(path, ": cannot be read as ", what));
  };
  // Without this, OpenSSL would ask the terminal for an encrypted key's pass phrase.
  SSL_set_default_passwd_cb(connection, [](char*, int, int, void*) { return 0; });
  if (SSL_use_certificate_chain_file(connection, certificate.c_str()) != 1) {
    return unusable(certificate, "a PEM certificate");
  }
  if (SSL_use_PrivateKey_file(connection, key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_check_private_key(connection) != 1) {
    return unusable(key, "the unencrypted PEM key of " + certificate);
  }
  if (client_ca.empty()) return absl::OkStatus();
  X509_STORE* const authorities = X509_STORE_new();
  SSL_set0_verify_cert_store(connection, authorities);
  if (X509_STORE_load_file(authorities, client_ca.c_str()) != 1)
    return unusable(client_ca, "PEM certificates");
  return absl::OkStatus();
}

}  // namespace driftless::server
