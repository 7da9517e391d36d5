#include "client/cli/metrics_page.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "server/ops/http_library.h"

namespace driftless {

MetricsPage::MetricsPage(const std::string& address, const client::ClientOptions& connection) {
  if (address.empty()) return;
  const client::TlsOptions& tls = connection.tls;
  httplib::Client http((tls.enabled || !tls.ca.empty() ? "https://" : "http://") + address,
                       tls.certificate, tls.key);
  if (!tls.ca.empty()) http.set_ca_cert_path(tls.ca);
  http.set_bearer_token_auth(connection.token);
  if (const httplib::Result page = http.Get("/metrics")) text_ = page->body;
}

double MetricsPage::operator[](const std::string& name) const {
  const size_t at = text_.find("\n" + name + " ");
  return at == std::string::npos ? NAN : std::strtod(&text_[at + name.size() + 2], nullptr);
}

double MetricsPage::Bound(const std::string& name, const MetricsPage& earlier) const {
  const std::string bucket = absl::StrCat(name, "_bucket{le=\"");
  const double count = (*this)[name + "_count"] - earlier[name + "_count"];
  for (size_t at = text_.find(bucket); at != std::string::npos; at = text_.find(bucket, at + 1)) {
    const std::string series = text_.substr(at, text_.find(' ', at) - at);
    if ((*this)[series] - earlier[series] == count)
      return std::strtod(&series[bucket.size()], nullptr);
  }
  return NAN;
}

}  // namespace driftless
