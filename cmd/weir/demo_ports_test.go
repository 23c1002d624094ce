package main

import (
	"net"
	"strings"
	"testing"
)

func TestTheDemoFailsIfAChosenPortIsTaken(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	_, port, _ := net.SplitHostPort(taken.Addr().String())
	for chosen, other := range map[string]string{"--kafka-port": "--nats-port", "--nats-port": "--kafka-port"} {
		res := execute(t, "", "demo", chosen, port, other, "0", "--no-traffic", "--http", "off", "--duration", "1s")
		if res.code != exitFailure || !strings.Contains(res.stderr, chosen+": port "+port+" is taken") || strings.Contains(res.stderr, other) {
			t.Errorf("got %+v", res)
		}
	}
}
