//! GPU conformance cases, the same ones natively and in a browser.
