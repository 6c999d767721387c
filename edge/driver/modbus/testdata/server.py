"""A pymodbus server on loopback, as unit 7, for pymodbus_test.go.

It prints its port. Then, for each line "TYPE ORDER OFFSET" on standard input, it
prints what its holding registers hold there, as pymodbus decodes them.
"""
import asyncio
import sys

from pymodbus.constants import Endian
from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.payload import BinaryPayloadBuilder, BinaryPayloadDecoder
from pymodbus.server.async_io import ModbusTcpServer

TYPES = {"int16": "16bit_int", "uint16": "16bit_uint", "int32": "32bit_int", "uint32": "32bit_uint",
         "float32": "32bit_float", "float64": "64bit_float"}
VALUES = {"int16": -12345, "uint16": 54321, "int32": -123456789, "uint32": 3123456789, "float32": 1234.5625, "float64": -0.1}
ORDERS = {"abcd": (Endian.Big, Endian.Big), "cdab": (Endian.Big, Endian.Little),
          "badc": (Endian.Little, Endian.Big), "dcba": (Endian.Little, Endian.Little)}


def endians(kind, order):
    byteorder, wordorder = ORDERS["abcd" if "16" in kind else order]
    return {"byteorder": byteorder, "wordorder": wordorder}


async def main():
    words = []  # each type in each order, four registers apart
    for kind, name in TYPES.items():
        for order in ORDERS:
            builder = BinaryPayloadBuilder(**endians(kind, order))
            getattr(builder, "add_" + name)(VALUES[kind])
            words += (builder.to_registers() + [0] * 3)[:4]
    unit = ModbusSlaveContext(
        ir=ModbusSequentialDataBlock(0, words), hr=ModbusSequentialDataBlock(0, [0] * len(words)),
        di=ModbusSequentialDataBlock(0, [False, True]), co=ModbusSequentialDataBlock(0, [False] * 2), zero_mode=True)
    server = ModbusTcpServer(ModbusServerContext(slaves={7: unit}, single=False), address=("127.0.0.1", 0))
    serving = asyncio.create_task(server.serve_forever())
    await server.serving
    print(server.server.sockets[0].getsockname()[1], flush=True)
    while line := await asyncio.to_thread(sys.stdin.readline):
        kind, order, offset = line.split()
        decoder = BinaryPayloadDecoder.fromRegisters(unit.getValues(3, int(offset), 4), **endians(kind, order))
        print(getattr(decoder, "decode_" + TYPES[kind])(), flush=True)
    serving.cancel()


asyncio.run(main())
