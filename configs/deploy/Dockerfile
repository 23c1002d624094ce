# Build from the root of the repository:
#   docker build --file configs/deploy/Dockerfile --tag weir .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION=devel
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -tags timetzdata -ldflags "-s -w -X main.release=$VERSION" -o /image/weir ./cmd/weir \
    && mkdir -m 1777 /image/tmp

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /image/ /
COPY configs/rules/ /usr/share/weir/rules/
USER 65532:65532
# Metrics and probes answer at once. The console needs WEIR_HTTP_AUTH_PASSWORD.
ENV WEIR_HTTP_LISTEN=:9470
EXPOSE 9470
ENTRYPOINT ["/weir"]
CMD ["run", "--rules", "/usr/share/weir/rules"]
