//! Reflection and naga rewrites behind tinplate.
