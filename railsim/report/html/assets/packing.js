// Unpacks what packing.py and page.py have deflated.

function inflated(base64) {
  let bytes = Uint8Array.fromBase64?.(base64);
  if (!bytes) {
    const text = atob(base64);
    bytes = new Uint8Array(text.length);
    for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  }
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate")));
}

// The columns that `pack` was given, by name.
async function unpack(packed) {
  const bytes = new Uint8Array(await inflated(packed.bytes).arrayBuffer());
  const columns = {};
  let start = 0;
  for (const [name, length, width, inSteps] of packed.columns) {
    columns[name] = unpackColumn(bytes.subarray(start, (start += length * width)), length, inSteps);
  }
  return columns;
}

function unpackColumn(bytes, length, inSteps) {
  const values = new Int32Array(length);
  for (let start = 0, shift = 0; start < bytes.length; start += length, shift += 8) {
    for (let at = 0; at < length; at++) values[at] |= bytes[start + at] << shift;
  }
  for (let at = 0, before = 0; at < length; at++) {
    values[at] = before + ((values[at] >>> 1) ^ -(values[at] & 1));
    if (inSteps) before = values[at];
  }
  return values;
}
