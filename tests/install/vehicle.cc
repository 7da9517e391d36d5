// A whole vehicle, built against the client as another project would.
#include <iostream>

#include "client/cpp/client.h"

int main(int argc, char** argv) {
  const auto client = driftless::client::Client::Connect(argc > 1 ? argv[1] : "127.0.0.1:7420");
  auto session = client.ok() ? client->Open("depot", "tug") : client.status();
  for (int second = 1; second <= 3; ++second) {
    driftless::v1::Measurement measurement;
    measurement.mutable_time()->set_seconds(second);
    measurement.mutable_odometry()->mutable_planar()->set_x(second - 1);
    const auto estimate = session.ok() ? session->Localize(measurement) : session.status();
    if (!estimate.ok()) {
      std::cerr << estimate.status() << '\n';
      return 1;
    }
    std::cout << "x = " << estimate->map_from_body().x() << '\n';
  }
}
