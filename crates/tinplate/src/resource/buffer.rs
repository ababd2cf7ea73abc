use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::NoUninit;

use super::Allocation;
use crate::error::{Call, Label, ensure, error};
use crate::{Device, Result};

/// GPU memory of any length, fit for every use: arguments, vertices, indices and indirect commands.
///
/// Clones and [slices](Self::slice) share the memory, which lives until the last of them is dropped
/// and the commands that use it have run.
#[doc(alias = "MTLBuffer")]
#[derive(Clone)]
pub struct Buffer {
    pub(crate) device: Device,
    pub(crate) allocation: Arc<Allocation>,
    pub(crate) start: u64,
    pub(crate) end: u64,
}

/// A buffer with a label, for [`Device::new_buffer_with_descriptor`].
#[derive(Clone, Debug)]
#[must_use]
pub struct BufferDescriptor<'a> {
    label: Label,
    length: u64,
    contents: &'a [u8],
}

impl<'a> BufferDescriptor<'a> {
    /// `length` bytes of zeros.
    pub fn new(length: u64) -> Self {
        Self {
            label: Label::default(),
            length,
            contents: &[],
        }
    }

    /// A copy of `data`.
    pub fn with_data<T: NoUninit>(data: &'a [T]) -> Self {
        Self {
            contents: crate::bytes_of(data),
            ..Self::new(size_of_val(data) as u64)
        }
    }

    /// Its name in errors and GPU debuggers.
    pub fn label(mut self, label: &str) -> Self {
        self.label = Label::new(label);
        self
    }
}

impl Device {
    /// Makes a buffer of `length` bytes, all zero.
    #[doc(alias = "newBufferWithLength:options:")]
    #[track_caller]
    pub fn new_buffer(&self, length: u64) -> Result<Buffer> {
        Call::here("new_buffer").run(|| Buffer::new(self, &BufferDescriptor::new(length)))
    }

    /// Makes a buffer that holds a copy of `data`.
    #[doc(alias = "newBufferWithBytes:length:options:")]
    #[track_caller]
    pub fn new_buffer_with_data<T: NoUninit>(&self, data: &[T]) -> Result<Buffer> {
        let descriptor = BufferDescriptor::with_data(data);
        Call::here("new_buffer_with_data").run(|| Buffer::new(self, &descriptor))
    }

    /// Makes a buffer with a label. wgpu takes labels only when an object is made.
    #[track_caller]
    pub fn new_buffer_with_descriptor(&self, descriptor: &BufferDescriptor) -> Result<Buffer> {
        Call::here("new_buffer_with_descriptor").run(|| Buffer::new(self, descriptor))
    }

    /// Shares a buffer of the [wgpu device](Self::wgpu_device), with a label for errors.
    ///
    /// Its size must be a multiple of 4. It can do only what its usages allow, and needs `STORAGE`
    /// wherever a shader is rewritten to reach it, as for an unaligned offset or a packed stream.
    /// Importing a buffer that is already in use here gives the same memory, with its first label.
    #[track_caller]
    pub fn import_buffer(&self, buffer: wgpu::Buffer, label: Option<&str>) -> Result<Buffer> {
        Call::here("import_buffer").run(|| {
            let (size, label) = (buffer.size(), label.map(Label::new).unwrap_or_default());
            self.check_import(Some(&buffer), None, format_args!("the buffer{label}"))?;
            ensure!(
                size % 4 == 0,
                Misaligned,
                "the buffer{label} has {size} bytes, and WebGPU can neither copy nor bind the last \
                 few; make its size a multiple of 4"
            );
            Ok(Buffer::whole(
                self,
                Allocation::adopt(self, buffer, label, size),
            ))
        })
    }
}

impl Buffer {
    fn new(device: &Device, descriptor: &BufferDescriptor) -> Result<Self> {
        let BufferDescriptor {
            label,
            length,
            contents,
        } = descriptor.clone();
        let allocation = Allocation::new(device, label, length, Allocation::USAGE, contents)?;
        Ok(Self::whole(device, allocation))
    }

    fn whole(device: &Device, allocation: Arc<Allocation>) -> Self {
        Self {
            device: device.clone(),
            start: 0,
            end: allocation.length,
            allocation,
        }
    }

    /// Its length in bytes.
    pub fn length(&self) -> u64 {
        self.end - self.start
    }

    /// Its name in errors and GPU debuggers.
    pub fn label(&self) -> Option<&str> {
        self.allocation.label.get()
    }

    /// A part of the same memory, as a buffer of its own, so that one allocation can serve as a heap.
    /// The range must start on a multiple of 4. Nothing is written outside it, and nothing is read
    /// there but by vertex fetch with an index past the end.
    #[doc(alias = "MTLHeap", alias = "newBufferWithLength:options:offset:")]
    #[track_caller]
    pub fn slice(&self, range: Range<u64>) -> Result<Buffer> {
        Call::here("slice").run(|| {
            let Range { start, end } = self.locate(range.clone())?;
            ensure!(
                range.start.is_multiple_of(4),
                Misaligned,
                "the slice of {self} starts at {}; start it on a multiple of 4",
                range.start
            );
            Ok(Self {
                start,
                end,
                ..self.clone()
            })
        })
    }

    /// The wgpu buffer that holds it, from [`wgpu_offset`](Self::wgpu_offset) on.
    pub fn wgpu_buffer(&self) -> &wgpu::Buffer {
        &self.allocation.raw
    }

    /// Where it starts in its [`wgpu_buffer`](Self::wgpu_buffer): 0, unless it is a slice.
    pub fn wgpu_offset(&self) -> u64 {
        self.start
    }

    /// Checks a range of this buffer, and gives it as a range of the allocation.
    pub(crate) fn locate(&self, range: Range<u64>) -> Result<Range<u64>> {
        ensure!(
            range.start <= range.end,
            InvalidArgument,
            "the range {range:?} of {self} ends before it starts; swap its ends"
        );
        ensure!(
            range.end <= self.length(),
            OutOfBounds,
            "the bytes {range:?} run past the end of {self}, which has {}; use a smaller range or \
             a larger buffer",
            self.length()
        );
        Ok(self.start + range.start..self.start + range.end)
    }

    /// [`locate`](Self::locate), for an offset and a size.
    pub(crate) fn locate_sized(&self, offset: u64, size: u64) -> Result<Range<u64>> {
        let end = offset.checked_add(size).ok_or_else(|| {
            error!(
                Overflow,
                "offset {offset} plus {size} bytes overflows 64 bits; keep within the {} bytes of {self}",
                self.length()
            )
        })?;
        self.locate(offset..end)
    }
}

impl fmt::Display for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.allocation.fmt(f)
    }
}

impl fmt::Debug for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Buffer{} {:?}",
            self.allocation.label,
            self.start..self.end
        )
    }
}
