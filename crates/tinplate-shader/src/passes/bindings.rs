//! In: resources numbered by their table index. Out: resources at their [`Binding`]s, and storage
//! that the stage only reads declared so.

use naga::{AddressSpace, Module, StorageAccess};

use crate::{ArgumentAccess, Binding, Interface};

pub(super) fn renumber(module: &mut Module, interface: &Interface) {
    for (position, buffer) in interface.buffers.iter().enumerate() {
        let global = &mut module.global_variables[buffer.global];
        global.binding = Some(Binding::Argument(position).place(interface.stage));
        if let AddressSpace::Storage { access } = &mut global.space
            && buffer.argument.access == ArgumentAccess::Read
        {
            *access = StorageAccess::LOAD;
        }
    }
    for (position, image) in interface.images.iter().enumerate() {
        let place = Binding::Image(position).place(interface.stage);
        module.global_variables[image.global].binding = Some(place);
    }
}
