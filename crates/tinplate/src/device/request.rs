//! Finding an adapter and opening a device on it.

use wgpu::{Backends, Features};

use crate::error::{Call, ensure, error};
use crate::{Device, DeviceOptions, Result};

/// Enabled wherever the adapter has them, so that shaders and formats need no opting in.
const WANTED: Features = Features::SHADER_F16
    .union(Features::CORE_FEATURES_AND_LIMITS)
    .union(Features::INDIRECT_FIRST_INSTANCE)
    .union(Features::DEPTH32FLOAT_STENCIL8)
    .union(Features::FLOAT32_FILTERABLE)
    .union(Features::FLOAT32_BLENDABLE)
    .union(Features::RG11B10UFLOAT_RENDERABLE)
    .union(Features::BGRA8UNORM_STORAGE)
    .union(Features::DUAL_SOURCE_BLENDING)
    .union(Features::CLIP_DISTANCES)
    .union(Features::PRIMITIVE_INDEX)
    .union(Features::TEXTURE_COMPRESSION_BC)
    .union(Features::TEXTURE_COMPRESSION_ETC2)
    .union(Features::TEXTURE_COMPRESSION_ASTC);

/// The same, but no browser has them.
const WANTED_NATIVELY: Features = Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES
    .union(Features::TEXTURE_FORMAT_16BIT_NORM)
    .union(Features::SUBGROUP);

const INSTALL: &str = if cfg!(target_family = "wasm") {
    "use a browser with WebGPU, on a page served over HTTPS or from localhost"
} else if cfg!(target_os = "linux") {
    "install a Vulkan driver: on Debian or Ubuntu, `apt-get install mesa-vulkan-drivers \
     libvulkan1` gives one that needs no GPU"
} else {
    "install or update the GPU's driver"
};

impl Device {
    /// Opens the machine's GPU at its own limits. `WGPU_BACKEND` (such as `vulkan` or `gl`) and
    /// `WGPU_ADAPTER_NAME` (any part of the name) choose among several.
    #[cfg(not(target_family = "wasm"))]
    #[doc(alias = "MTLCreateSystemDefaultDevice")]
    #[track_caller]
    pub fn system_default() -> Result<Self> {
        Call::here("system_default").run(|| native::open(DeviceOptions::default()))
    }

    /// [`system_default`](Self::system_default), as a future.
    #[track_caller]
    pub fn system_default_async() -> impl Future<Output = Result<Self>> {
        Self::request(DeviceOptions::default())
    }

    /// Opens the machine's GPU with options, choosing it as `system_default` does. Natively the
    /// future is ready when first polled.
    #[track_caller]
    pub fn request(options: DeviceOptions) -> impl Future<Output = Result<Self>> {
        let call = Call::here("request");
        async move {
            #[cfg(not(target_family = "wasm"))]
            let device = native::open(options);
            #[cfg(target_family = "wasm")]
            let device = async {
                let backends = options.backends.unwrap_or(Backends::all());
                let instance = new_instance(backends, &options);
                let adapter = instance.request_adapter(&preferences()).await;
                let adapter = adapter.map_err(|_| no_adapter(backends))?;
                open_adapter(instance, adapter, options).await
            }
            .await;
            device.map_err(|error| error.at(call))
        }
    }
}

fn new_instance(backends: Backends, options: &DeviceOptions) -> wgpu::Instance {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    descriptor.backends = backends;
    descriptor.display = options
        .display
        .clone()
        .map(|display| Box::new(display) as _);
    wgpu::Instance::new(descriptor)
}

fn preferences() -> wgpu::RequestAdapterOptions<'static, 'static> {
    let preference = wgpu::PowerPreference::from_env();
    wgpu::RequestAdapterOptions {
        power_preference: preference.unwrap_or(wgpu::PowerPreference::HighPerformance),
        ..Default::default()
    }
}

fn no_adapter(backends: Backends) -> crate::Error {
    let searched = backends & wgpu::Instance::enabled_backend_features();
    if searched.is_empty() {
        return error!(
            NoAdapter,
            "none of the back ends asked for is built in; check WGPU_BACKEND and tinplate's cargo \
             features, then {INSTALL}"
        );
    }
    error!(
        NoAdapter,
        "no GPU adapter was found on {}; {INSTALL}",
        crate::names(searched)
    )
}

async fn open_adapter(
    instance: wgpu::Instance,
    adapter: wgpu::Adapter,
    options: DeviceOptions,
) -> Result<Device> {
    let name = adapter.get_info().name;
    let missing = options.features - adapter.features();
    ensure!(
        missing.is_empty(),
        Unsupported,
        "the adapter \"{name}\" lacks the features {missing}"
    );
    let mut wanted = WANTED;
    wanted.set(WANTED_NATIVELY, !options.portable_limits);
    let descriptor = wgpu::DeviceDescriptor {
        label: Some("tinplate"),
        required_features: options.features | (wanted & adapter.features()),
        required_limits: options.limits_within(adapter.limits()),
        ..Default::default()
    };
    let (device, queue) = adapter.request_device(&descriptor).await.map_err(|cause| {
        error!(
            NoAdapter,
            "the adapter \"{name}\" could not be opened: {cause}; {INSTALL}"
        )
    })?;
    Ok(Device::new(
        device,
        queue,
        Some((instance, adapter)),
        options,
    ))
}

#[cfg(not(target_family = "wasm"))]
mod native {
    use parking_lot::Mutex;
    use pollster::block_on;
    use wgpu::Backends;

    use super::{new_instance, no_adapter, open_adapter, preferences};
    use crate::error::error;
    use crate::{Device, DeviceOptions, Result};

    /// Drivers have crashed when loaded or unloaded on several threads at once. So devices are
    /// opened under this lock, and the first instance for each set of back ends is never dropped.
    static INSTANCES: Mutex<Vec<(Backends, wgpu::Instance)>> = Mutex::new(Vec::new());

    pub fn open(options: DeviceOptions) -> Result<Device> {
        let backends = options
            .backends
            .or_else(Backends::from_env)
            .unwrap_or(Backends::all());
        let name = std::env::var("WGPU_ADAPTER_NAME")
            .ok()
            .filter(|name| !name.is_empty());
        let mut instances = INSTANCES.lock();
        let mut others = Vec::new();
        for tier in [backends & Backends::PRIMARY, backends & Backends::GL] {
            if !tier.intersects(wgpu::Instance::enabled_backend_features()) {
                continue;
            }
            let kept = instances
                .iter()
                .find(|(other, _)| *other == tier)
                .map(|kept| kept.1.clone());
            // The devices of an OpenGL instance would share one context and its state.
            let instance = match &kept {
                Some(instance) if tier != Backends::GL && options.display.is_none() => {
                    instance.clone()
                }
                _ => new_instance(tier, &options),
            };
            if kept.is_none() && options.display.is_none() {
                instances.push((tier, instance.clone()));
            }
            let adapter = match &name {
                None => block_on(instance.request_adapter(&preferences())).ok(),
                Some(name) => block_on(instance.enumerate_adapters(tier))
                    .into_iter()
                    .find(|adapter| {
                        let other = adapter.get_info().name;
                        let matches = other.to_lowercase().contains(&name.to_lowercase());
                        others.push(other);
                        matches
                    }),
            };
            if let Some(adapter) = adapter {
                return block_on(open_adapter(instance, adapter, options));
            }
        }
        Err(match name {
            Some(name) if !others.is_empty() => error!(
                NoAdapter,
                "no adapter's name contains WGPU_ADAPTER_NAME={name:?}; unset it, or choose from {others:?}"
            ),
            _ => no_adapter(backends),
        })
    }
}
