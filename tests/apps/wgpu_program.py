"""A wgpu program that never presents. Each submission has two dispatches, and the second does three times the work."""

import sys

import wgpu

SOURCE = """
@group(0) @binding(0) var<storage, read_write> values: array<f32>;
@compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) {
    var x = values[id.x];
    for (var i = 0; i < TURNS; i++) { x = sin(x + 1.0); }
    values[id.x] = x;
}"""
GROUPS = 1024

device = wgpu.gpu.request_adapter_sync().request_device_sync()
buffer = device.create_buffer(size=4 * 64 * GROUPS, usage=wgpu.BufferUsage.STORAGE)
passes = []
for label, turns in [("short", 137), ("long", 411)]:
    module = device.create_shader_module(code=SOURCE.replace("TURNS", str(turns)))
    pipeline = device.create_compute_pipeline(layout="auto", compute={"module": module})
    entries = [{"binding": 0, "resource": {"buffer": buffer}}]
    passes.append((label, pipeline, device.create_bind_group(layout=pipeline.get_bind_group_layout(0), entries=entries)))
for _ in range(int(sys.argv[1])):
    encoder = device.create_command_encoder()
    for label, pipeline, group in passes:
        work = encoder.begin_compute_pass(label=label)
        work.set_pipeline(pipeline)
        work.set_bind_group(0, group)
        work.dispatch_workgroups(GROUPS)
        work.end()
    device.queue.submit([encoder.finish()])
    device._poll_wait()
