"""One driver a protocol: wanted levels in, wire operations out."""
