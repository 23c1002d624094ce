"""Writes confluent.json: three payments as Confluent's Python client serializes them.

    pip install 'confluent-kafka[avro,json,protobuf]' grpcio-tools
    python generate.py
"""
from __future__ import annotations

import importlib
import json
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient, header_schema_id_serializer
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.confluent.type import decimal_pb2
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pb2, json_format
from grpc_tools import protoc

HERE = Path(__file__).resolve().parent
Payment = dict[str, Any]

PAYMENTS: list[Payment] = [
    {"id": "p1", "payer": {"account": "Zoë"}, "payee": 4810125877008405952, "time": "2026-03-01T09:30:00.000250+00:00", "amount": "1200.50",
     "status": "settled", "rate": 0.1, "fee": {"amount": "1.25"}, "tags": ["a", "b\n\"c\""], "labels": {"channel": "web"}},
    {"id": "p2", "payer": {"account": "4810125877008405952"}, "payee": 7, "time": "2026-03-01T09:31:00+00:00", "amount": "-0.07",
     "status": "pending", "rate": None, "fee": {"amount": "0"}, "tags": [], "labels": {}},
    {"id": "p3", "payer": {"account": "007"}, "payee": 0, "time": "1969-12-31T23:59:59.500000+00:00", "amount": "123456789012345678901234567.89",
     "status": "settled", "rate": 16.5, "fee": {"amount": "-0.5"}, "tags": ["x"], "labels": {"channel": "app"}},
]

PARTY = {"type": "record", "name": "bank.Party", "fields": [{"name": "account", "type": "string"}]}
FIELDS: list[dict[str, Any]] = [
    {"name": "id", "type": "string"},
    {"name": "payer", "type": "bank.Party"},
    {"name": "payee", "type": "long"},
    {"name": "time", "type": {"type": "long", "logicalType": "timestamp-micros"}},
    {"name": "amount", "type": ["null", {"type": "bytes", "logicalType": "decimal", "precision": 38, "scale": 2}]},
    {"name": "status", "type": {"type": "enum", "name": "Status", "symbols": ["pending", "settled"]}},
    {"name": "rate", "type": ["null", "float"]},
    {"name": "fee", "type": {"type": "record", "name": "Fee", "fields": [{"name": "amount", "type": "double"}]}},
    {"name": "tags", "type": {"type": "array", "items": "string"}},
    {"name": "labels", "type": {"type": "map", "values": "string"}},
]


def avro_schema(fields: list[dict[str, Any]]) -> Schema:
    text = json.dumps({"type": "record", "name": "bank.Payment", "fields": fields})
    return Schema(text, "AVRO", [SchemaReference("bank.Party", "party", 1)])


def as_avro(p: Payment) -> Payment:
    return {**p, "time": datetime.fromisoformat(p["time"]), "amount": Decimal(p["amount"]), "fee": {"amount": float(p["fee"]["amount"])}, "memo": "new"}


def compile_protobuf() -> Any:
    """Returns the class of a payment."""
    folder = Path(tempfile.mkdtemp())
    known = descriptor_pb2.FileDescriptorSet()
    decimal_pb2.DESCRIPTOR.CopyToProto(known.file.add())
    (folder / "known").write_bytes(known.SerializeToString())
    site = Path(sysconfig.get_path("purelib"))
    protoc.main(["protoc", f"-I{HERE}", f"-I{site}", f"-I{site / 'grpc_tools/_proto'}", f"--descriptor_set_in={folder / 'known'}",
                 f"--python_out={folder}", "party.proto", "payment.proto"])
    sys.path[:0] = [str(folder), str(site / "confluent_kafka/schema_registry")]
    return importlib.import_module("payment_pb2").Ledger.Payment


def as_protobuf(p: Payment, kind: Any) -> Any:
    fee = Decimal(p["fee"]["amount"])
    money = {"units": int(fee), "nanos": int((fee - int(fee)) * 10**9)}
    message = json_format.ParseDict({**p, "amount": {"scale": 2}, "fee": money}, kind())
    message.amount.value = int(p["amount"].replace(".", "")).to_bytes(13, "big", signed=True)
    return message


def records(topic: str, serialize: Callable[[Payment, SerializationContext], bytes]) -> list[dict[str, str]]:
    result = []
    for payment in PAYMENTS:
        headers: list[tuple[str, bytes]] = []
        value = serialize(payment, SerializationContext(topic, MessageField.VALUE, headers))
        result.append({"value": value.hex(), **{"header": guid.hex() for _, guid in headers}})
    return result


def main() -> None:
    client = SchemaRegistryClient.new_client({"url": "mock://"})
    client.register_schema("party", Schema(json.dumps(PARTY), "AVRO"))
    kind = compile_protobuf()
    avro = AvroSerializer(client, avro_schema(FIELDS))
    evolved = AvroSerializer(client, avro_schema([{"name": "memo", "type": "string", "default": ""}, *reversed(FIELDS)]))
    in_header = AvroSerializer(client, avro_schema(FIELDS), conf={"schema.id.serializer": header_schema_id_serializer})
    protobuf = ProtobufSerializer(kind, client)
    json_schema = JSONSerializer(json.dumps({"title": "Payment", "type": "object", "required": ["id"]}), client)
    topics = {
        "avro": records("avro", lambda p, c: avro(as_avro(p), c)),
        "avro-evolved": records("avro-evolved", lambda p, c: evolved(as_avro(p), c)),
        "avro-header": records("avro", lambda p, c: in_header(as_avro(p), c)),
        "protobuf": records("protobuf", lambda p, c: protobuf(as_protobuf(p, kind), c)),
        "json-schema": records("json-schema", json_schema),
    }
    latest = sorted((client.get_latest_version(subject) for subject in client.get_subjects()), key=lambda s: s.schema_id)
    schemas = [{"subject": s.subject, "version": s.version, "id": s.schema_id, "guid": s.guid, **s.schema.to_dict()} for s in latest]
    (HERE / "confluent.json").write_text(json.dumps({"twins": [json.dumps(p) for p in PAYMENTS], "schemas": schemas, "topics": topics}, indent=1) + "\n")


if __name__ == "__main__":
    main()
