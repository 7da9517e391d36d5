// A vehicle that drives 100 m east. Its odometer reads 3% long, and fixes correct it.
//
// Usage: vehicle HOST:PORT, with DRIFTLESS_TOKEN and DRIFTLESS_TLS_CA if the server needs them.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "driftless.example/vehicle/driftlessv1"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func connect(address string) pb.Localization_LocalizeClient {
	security := grpc.WithInsecure()
	if ca := os.Getenv("DRIFTLESS_TLS_CA"); ca != "" {
		tls, err := credentials.NewClientTLSFromFile(ca, "")
		check(err)
		security = grpc.WithTransportCredentials(tls)
	}
	ctx := context.Background()
	if token := os.Getenv("DRIFTLESS_TOKEN"); token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
	}
	connection, err := grpc.Dial(address, security)
	check(err)
	stream, err := pb.NewLocalizationClient(connection).Localize(ctx)
	check(err)
	return stream
}

func measure(step int) *pb.Measurement {
	metres := float64(step)
	measurement := &pb.Measurement{
		Sequence: int64(step + 1),
		Time:     timestamppb.New(time.UnixMilli(int64(500 * step))),
		Odometry: &pb.Odometry{OdomFromBody: &pb.Odometry_Planar{Planar: &pb.Pose2{X: 1.03 * metres}}},
	}
	if step%10 == 0 {
		measurement.Fix = &pb.Fix{
			Position:   &pb.Fix_MapPosition{MapPosition: &pb.Point2{X: metres}},
			Covariance: &pb.PointCovariance{Xx: 0.01, Yy: 0.01},
		}
	}
	return measurement
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("Usage: vehicle HOST:PORT")
	}
	stream := connect(os.Args[1])
	ask := func(request *pb.LocalizeRequest) *pb.LocalizeResponse {
		// If the stream has ended, Send gives io.EOF and Recv says why.
		if err := stream.Send(request); err != io.EOF {
			check(err)
		}
		response, err := stream.Recv()
		check(err)
		return response
	}

	open := &pb.OpenSession{Map: "depot", Vehicle: "go-1"}
	ask(&pb.LocalizeRequest{Request: &pb.LocalizeRequest_Open{Open: open}})
	for step := 0; step <= 100; step++ {
		response := ask(&pb.LocalizeRequest{
			Request: &pb.LocalizeRequest_Measurement{Measurement: measure(step)},
		})
		if refusal := response.GetRefusal(); refusal != nil {
			log.Printf("refused %s: %s", refusal.Field, refusal.Reason)
			continue
		}
		estimate := response.GetEstimate()
		fmt.Printf("%d %.3f %.3f %s\n", estimate.Sequence, estimate.MapFromBody.X,
			estimate.MapFromBody.Y, strings.TrimPrefix(estimate.State.String(), "TRACKING_STATE_"))
	}

	// The stream ends once the server has stored the session.
	check(stream.CloseSend())
	if _, err := stream.Recv(); err != io.EOF {
		check(err)
	}
}
