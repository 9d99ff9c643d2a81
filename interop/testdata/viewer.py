"""Answers the offer that the test serves at the given URL with aiortc, and keeps reporting what it has decoded."""

import asyncio
import json
import sys
import urllib.request

import aioice.ice
from aiortc import RTCConfiguration, RTCPeerConnection, RTCSessionDescription

# aioice leaves loopback out, and has no setting for it.
aioice.ice.get_host_addresses = lambda *args, **kwargs: ["127.0.0.1"]
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def call(path, body=None):
    with direct.open(sys.argv[1] + path, body and body.encode()) as response:
        return response.read().decode()


async def main():
    connection = RTCPeerConnection(RTCConfiguration(iceServers=[]))
    await connection.setRemoteDescription(RTCSessionDescription(call("offer"), "offer"))
    await connection.setLocalDescription(await connection.createAnswer())
    call("answer", connection.localDescription.sdp)
    track, decoded = connection.getReceivers()[0].track, 0
    while True:
        picture = await track.recv()
        decoded += 1
        if decoded % 3 == 0:
            report = {"decoded": decoded, "width": picture.width}
            await asyncio.to_thread(call, "report", json.dumps(report))


asyncio.run(main())
