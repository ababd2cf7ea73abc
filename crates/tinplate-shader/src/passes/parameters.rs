//! The values that generated code takes from the host.
//!
//! Most sit in a uniform block, and get a word of it when first read. They are loaded where they
//! are used, never kept in a variable, because a browser's uniformity analysis trusts only the
//! former. Those that differ within a merged draw come from its record instead, by way of private
//! variables that the entry point fills.

use naga::{
    AddressSpace, BinaryOperator as Op, GlobalVariable, Handle, Module, Scalar, ShaderStage,
    StorageAccess, TypeInner, VectorSize,
};

use crate::ir::{Body, Value, add_global, add_type, array_type, vector_type};
use crate::{Binding, Grid, Merge, Parameter, Variant};

pub(super) struct Parameters {
    /// An array of `vec4<u32>`, whose length is set at the end.
    pub block: Handle<GlobalVariable>,
    words: Vec<Parameter>,
    records: Handle<GlobalVariable>,
    fields: Vec<(Parameter, Handle<GlobalVariable>)>,
}

impl Parameters {
    /// Declares all that might be needed. Compaction removes what stays unused.
    pub fn declare(module: &mut Module, stage: ShaderStage, variant: &Variant) -> Self {
        let word = add_type(module, TypeInner::Scalar(Scalar::U32));
        let words = array_type(module, word, 4, 0);
        let read_only = AddressSpace::Storage {
            access: StorageAccess::LOAD,
        };
        let mut declare = |name, space, binding: Option<Binding>, ty| {
            add_global(module, name, space, binding.map(|b| b.place(stage)), ty)
        };
        let fields = variant.merge.iter().flat_map(|merge| &merge.fields);
        let folded = [Parameter::GroupCount, Parameter::Launch].map(|kind| [0, 1, 2].map(kind));
        Self {
            block: declare(
                "parameters",
                AddressSpace::Uniform,
                Some(Binding::Parameters),
                word,
            ),
            records: declare("draw_records", read_only, Some(Binding::Records), words),
            fields: fields
                .map(|&field| {
                    (
                        field,
                        declare("draw_field", AddressSpace::Private, None, word),
                    )
                })
                .collect(),
            words: match variant.grid {
                Grid::Folded => folded.concat(),
                Grid::Native | Grid::Pieces => Vec::new(),
            },
        }
    }

    pub fn get(&mut self, body: &mut Body, parameter: Parameter) -> Value {
        if let Some(&(_, variable)) = self.fields.iter().find(|field| field.0 == parameter) {
            let pointer = body.global(variable);
            return body.load(pointer);
        }
        let known = self.words.iter().position(|&word| word == parameter);
        let position = known.unwrap_or_else(|| {
            self.words.push(parameter);
            self.words.len() - 1
        }) as u32;
        let block = body.global(self.block);
        let row = body.member(block, position / 4);
        let pointer = body.member(row, position % 4);
        body.load(pointer)
    }

    /// The three axes of a parameter, as a vector.
    pub fn get_axes(&mut self, body: &mut Body, kind: fn(usize) -> Parameter) -> Value {
        let ty = vector_type(body.module, VectorSize::Tri, Scalar::U32);
        let components = (0..3).map(|axis| self.get(body, kind(axis))).collect();
        body.compose(ty, components)
    }

    /// Fills the private variables from record `number`.
    pub fn load_record(&self, body: &mut Body, merge: &Merge, number: Value) {
        let start = body.with(Op::Multiply, number, merge.record_words);
        for (word, &(_, variable)) in (merge.first_word..).zip(&self.fields) {
            let (records, variable) = (body.global(self.records), body.global(variable));
            let index = body.with(Op::Add, start, word);
            let pointer = body.index(records, index);
            let value = body.load(pointer);
            body.store(variable, value);
        }
    }

    /// Sizes the block. Returns its words and its size in bytes.
    pub fn finish(self, module: &mut Module, variant: &Variant) -> (Vec<Parameter>, u32) {
        let rows = (self.words.len() as u32).div_ceil(4) + variant.embedded_bytes.div_ceil(16);
        let row = vector_type(module, VectorSize::Quad, Scalar::U32);
        module.global_variables[self.block].ty = array_type(module, row, 16, rows.max(1));
        (self.words, rows * 16)
    }
}
