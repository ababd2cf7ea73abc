//! Metal's binding model on wgpu: buffers by index, at any offset and stride.
