//! Metal's vertex formats and descriptors, with packing and conversion on the CPU.
