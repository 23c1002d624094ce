package kafka

import (
	"context"
	"fmt"
	"maps"
	"slices"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
)

const oauthBearerName = "OAUTHBEARER"

// OAuthBearer is the SASL mechanism OAUTHBEARER of RFC 7628.
//
// kafka-go cannot authenticate again on an open connection. A broker that limits
// sessions closes the connection when the token expires, and the next one asks
// for a token anew.
type OAuthBearer struct {
	// Token returns a token that is valid now. It is called for each
	// connection, perhaps concurrently.
	Token func(context.Context) (string, error)
	// Extensions are sent with the token. Confluent Cloud, for one, wants
	// logicalCluster and identityPoolId.
	Extensions map[string]string
}

// Name implements [sasl.Mechanism].
func (OAuthBearer) Name() string { return oauthBearerName }

// Start implements [sasl.Mechanism].
func (o OAuthBearer) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	token, err := o.Token(ctx)
	if err != nil {
		return nil, nil, fmt.Errorf("getting an OAuth token: %w", err)
	}
	message := fmt.Appendf(nil, "n,,\x01auth=Bearer %s\x01", token)
	for _, name := range slices.Sorted(maps.Keys(o.Extensions)) {
		message = fmt.Appendf(message, "%s=%s\x01", name, o.Extensions[name])
	}
	return oauthSession{}, append(message, 1), nil
}

type oauthSession struct{}

// Next ends the exchange: the broker accepts with an empty message, and
// refuses with a JSON one.
func (oauthSession) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	if len(challenge) > 0 {
		return false, nil, kafkago.SASLAuthenticationFailed
	}
	return true, nil, nil
}
