//! Tests of the public API, as one binary so that they link once.

mod allocation;
mod decode;
mod descriptor;
mod encode;
mod formats;
mod mesh;
mod relayout;
mod relayout_model;
mod support;
