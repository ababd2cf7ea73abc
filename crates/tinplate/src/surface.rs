//! Windows and canvases.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use parking_lot::Mutex;
use wgpu::{CurrentSurfaceTexture as Acquired, PresentMode, TextureFormat, TextureUsages};

use crate::error::{Call, ensure, error};
use crate::{Device, ErrorKind, Result, Texture, TextureViewDescriptor};

/// How to set up a [`Surface`]. By default it has a linear 8-bit format and waits for the display.
#[derive(Clone, Debug)]
#[must_use]
pub struct SurfaceDescriptor {
    size: [u32; 2],
    format: Option<TextureFormat>,
    srgb: bool,
    present_mode: PresentMode,
    usage: TextureUsages,
}

impl SurfaceDescriptor {
    /// A surface of this size in pixels.
    #[doc(alias = "drawableSize")]
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            size: [width, height],
            format: None,
            srgb: false,
            present_mode: PresentMode::AutoVsync,
            usage: TextureUsages::RENDER_ATTACHMENT,
        }
    }

    /// Asks for one format. Displays differ, so most programs take what [`Surface::format`] says.
    #[doc(alias = "pixelFormat")]
    pub fn format(mut self, format: TextureFormat) -> Self {
        self.format = Some(format);
        self
    }

    /// Takes the sRGB twin of the format, which encodes linear colours as they are written.
    pub fn srgb(mut self, srgb: bool) -> Self {
        self.srgb = srgb;
        self
    }

    /// How frames are paced.
    #[doc(alias = "displaySyncEnabled")]
    pub fn present_mode(mut self, mode: PresentMode) -> Self {
        self.present_mode = mode;
        self
    }

    /// Usages for the drawables, besides being rendered to.
    #[doc(alias = "framebufferOnly")]
    pub fn usage(mut self, usage: TextureUsages) -> Self {
        self.usage = usage | TextureUsages::RENDER_ATTACHMENT;
        self
    }
}

/// A window or canvas, as a source of [`Drawable`]s.
///
/// A surface that has become outdated is set up again, and one that is lost is made again, inside
/// [`next_drawable`](Self::next_drawable).
#[doc(alias = "CAMetalLayer")]
#[derive(Clone)]
pub struct Surface(Arc<Mutex<Chain>>);

#[cfg(not(target_family = "wasm"))]
type Opener = Box<dyn Fn() -> Result<wgpu::Surface<'static>, wgpu::CreateSurfaceError> + Send>;
#[cfg(target_family = "wasm")]
type Opener = Box<dyn Fn() -> Result<wgpu::Surface<'static>, wgpu::CreateSurfaceError>>;

struct Chain {
    device: Device,
    open: Opener,
    /// `None` after a loss, until it has been opened again.
    raw: Option<wgpu::Surface<'static>>,
    configuration: wgpu::SurfaceConfiguration,
    /// What drawables are viewed as. A canvas has sRGB formats only as views.
    format: TextureFormat,
    is_configured: bool,
    has_drawable: bool,
}

impl Device {
    /// Makes a surface on a window of any windowing library, such as an `Arc` of winit's `Window`.
    ///
    /// An imported device does not know its instance and adapter, so it takes
    /// [`new_surface_with_adapter`](Self::new_surface_with_adapter).
    #[track_caller]
    pub fn new_surface(
        &self,
        window: impl wgpu::DisplayAndWindowHandle + 'static,
        descriptor: &SurfaceDescriptor,
    ) -> Result<Surface> {
        let window = Arc::new(window);
        Call::here("new_surface")
            .run(|| self.own_surface(move || window.clone().into(), descriptor))
    }

    /// Makes a surface on a canvas, and sets the canvas's size.
    #[cfg(all(target_family = "wasm", feature = "webgpu"))]
    #[track_caller]
    pub fn new_canvas_surface(
        &self,
        canvas: wgpu::web_sys::HtmlCanvasElement,
        descriptor: &SurfaceDescriptor,
    ) -> Result<Surface> {
        let target = move || wgpu::SurfaceTarget::Canvas(canvas.clone());
        Call::here("new_canvas_surface").run(|| self.own_surface(target, descriptor))
    }

    /// Makes a surface for a device that came from this instance and adapter. `target` gives the
    /// window or canvas, and is called again if the surface is lost.
    #[track_caller]
    pub fn new_surface_with_adapter(
        &self,
        instance: &wgpu::Instance,
        adapter: &wgpu::Adapter,
        target: impl Fn() -> wgpu::SurfaceTarget<'static> + wgpu::WasmNotSend + 'static,
        descriptor: &SurfaceDescriptor,
    ) -> Result<Surface> {
        let instance = instance.clone();
        let open = Box::new(move || instance.create_surface(target()));
        Call::here("new_surface_with_adapter").run(|| Surface::new(self, adapter, open, descriptor))
    }

    fn own_surface(
        &self,
        target: impl Fn() -> wgpu::SurfaceTarget<'static> + wgpu::WasmNotSend + 'static,
        descriptor: &SurfaceDescriptor,
    ) -> Result<Surface> {
        let (instance, adapter) = self.0.origin.as_ref().ok_or_else(|| {
            error!(
                Unsupported,
                "the device was imported, so its adapter is unknown; use new_surface_with_adapter"
            )
        })?;
        self.new_surface_with_adapter(instance, adapter, target, descriptor)
    }
}

impl Surface {
    fn new(
        device: &Device,
        adapter: &wgpu::Adapter,
        open: Opener,
        descriptor: &SurfaceDescriptor,
    ) -> Result<Self> {
        let unfit = |cause: &dyn fmt::Display| {
            error!(
                Unsupported,
                "{device:?} cannot draw to this window: {cause}; choose another adapter, and on \
                 OpenGL give DeviceOptions::display_handle"
            )
        };
        let raw = open().map_err(|cause| unfit(&cause))?;
        let offered = raw.get_capabilities(adapter);
        let mut configuration = raw
            .get_default_config(adapter, 1, 1)
            .ok_or_else(|| unfit(&"it has no formats"))?;
        let usual = [TextureFormat::Bgra8Unorm, TextureFormat::Rgba8Unorm];
        let usual = offered
            .formats
            .iter()
            .map(TextureFormat::remove_srgb_suffix)
            .find(|format| usual.contains(format));
        let mut format = descriptor.format.or(usual).unwrap_or(configuration.format);
        if descriptor.srgb {
            format = format.add_srgb_suffix();
        }
        let twins = [
            format,
            format.remove_srgb_suffix(),
            format.add_srgb_suffix(),
        ];
        configuration.format = twins
            .into_iter()
            .find(|twin| offered.formats.contains(twin))
            .ok_or_else(|| {
                error!(
                    Unsupported,
                    "the surface cannot be {format:?}; choose among {:?}", offered.formats
                )
            })?;
        configuration
            .view_formats
            .extend((format != configuration.format).then_some(format));
        let mode = descriptor.present_mode;
        ensure!(
            matches!(mode, PresentMode::AutoVsync | PresentMode::AutoNoVsync)
                || offered.present_modes.contains(&mode),
            Unsupported,
            "the surface lacks the present mode {mode:?}; choose an automatic one, or among {:?}",
            offered.present_modes
        );
        let mut usages = device.format_features(configuration.format)?.allowed_usages
            - TextureUsages::TRANSIENT_ATTACHMENT;
        // A browser allows all of those, though wgpu lists only one.
        if cfg!(not(target_family = "wasm")) {
            usages &= offered.usages;
        }
        ensure!(
            usages.contains(descriptor.usage),
            Unsupported,
            "the surface's drawables cannot have the usages {}; choose among {}",
            crate::names(descriptor.usage),
            crate::names(usages)
        );
        [configuration.width, configuration.height] = descriptor.size;
        (configuration.present_mode, configuration.usage) = (mode, descriptor.usage);
        Ok(Self(Arc::new(Mutex::new(Chain {
            device: device.clone(),
            open,
            raw: Some(raw),
            configuration,
            format,
            is_configured: false,
            has_drawable: false,
        }))))
    }

    /// The format of its drawables.
    #[doc(alias = "pixelFormat")]
    pub fn format(&self) -> TextureFormat {
        self.0.lock().format
    }

    /// The width and height of its next drawable.
    #[doc(alias = "drawableSize")]
    pub fn size(&self) -> [u32; 2] {
        let configuration = &self.0.lock().configuration;
        [configuration.width, configuration.height]
    }

    /// Sets the size of later drawables. Call it when the window's changes; 0 is allowed.
    pub fn resize(&self, width: u32, height: u32) {
        let chain = &mut *self.0.lock();
        let configuration = &mut chain.configuration;
        chain.is_configured &= [configuration.width, configuration.height] == [width, height];
        (configuration.width, configuration.height) = (width, height);
    }

    /// The texture to draw the next frame into. Natively this waits until the display frees one.
    ///
    /// [`SurfaceUnavailable`](crate::ErrorKind::SurfaceUnavailable) means that there is none for
    /// now, as when the window is hidden or has no area: skip the frame and ask again.
    #[doc(alias = "nextDrawable")]
    #[track_caller]
    pub fn next_drawable(&self) -> Result<Drawable> {
        self.acquire(Call::here("next_drawable"))
    }

    /// [`next_drawable`](Self::next_drawable), as a future. A browser never waits for a drawable, so
    /// there both exist. Natively any waiting happens when the future is first polled.
    #[track_caller]
    pub fn next_drawable_async(&self) -> impl Future<Output = Result<Drawable>> + use<> {
        let (call, surface) = (Call::here("next_drawable_async"), self.clone());
        async move { surface.acquire(call) }
    }

    fn acquire(&self, call: Call) -> Result<Drawable> {
        call.run(|| {
            let mut chain = self.0.lock();
            let raw = chain.acquire()?;
            let texture = chain
                .device
                .import_texture(raw.texture.clone(), Some("drawable"))?;
            let texture =
                texture.new_texture_view(&TextureViewDescriptor::new().format(chain.format))?;
            chain.has_drawable = true;
            Ok(Drawable {
                texture,
                raw: Some(raw),
                surface: self.clone(),
            })
        })
    }
}

impl Chain {
    fn acquire(&mut self) -> Result<wgpu::SurfaceTexture> {
        let unavailable = |why: &dyn fmt::Display| {
            error!(
                SurfaceUnavailable,
                "there is no drawable for now, as {why}; skip this frame"
            )
        };
        let (width, height, most) = (
            self.configuration.width,
            self.configuration.height,
            self.device.limits().max_texture_dimension_2d,
        );
        ensure!(
            !self.has_drawable,
            InvalidArgument,
            "the last drawable is still held; present or drop it first"
        );
        ensure!(
            width.max(height) <= most,
            LimitExceeded,
            "the surface is {width} × {height}, and the device's max_texture_dimension_2d is {most}; resize it"
        );
        if width == 0 || height == 0 {
            return Err(unavailable(&"the surface has no area"));
        }
        let mut why = "the window keeps changing";
        // Enough to find it outdated, then lost, and then succeed.
        for _ in 0..3 {
            let raw = match &mut self.raw {
                Some(raw) => raw,
                empty => empty.insert((self.open)().map_err(|cause| unavailable(&cause))?),
            };
            let configure = !std::mem::replace(&mut self.is_configured, true);
            // wgpu panics if asked for the texture of a surface that it has refused to set up.
            let configured = self.device.guard(|| {
                if configure {
                    raw.configure(&self.device.0.raw, &self.configuration);
                }
                Ok(())
            });
            let acquired =
                configured.and_then(|()| self.device.guard(|| Ok(raw.get_current_texture())));
            match acquired {
                Ok(Acquired::Success(texture)) if !was_resized_by_the_page(&texture) => {
                    return Ok(texture);
                }
                Ok(Acquired::Suboptimal(texture)) => {
                    self.is_configured = configure;
                    return Ok(texture);
                }
                Ok(Acquired::Timeout | Acquired::Occluded) => {
                    return Err(unavailable(&"the window is not being shown"));
                }
                Ok(Acquired::Success(_) | Acquired::Outdated) => self.is_configured = false,
                Err(error) if error.kind() != ErrorKind::Backend => {
                    (self.raw, self.is_configured) = (None, false);
                    return Err(error);
                }
                // The configuration has been checked, so a refusal is about the window.
                Ok(Acquired::Lost | Acquired::Validation) | Err(_) => {
                    (self.raw, self.is_configured) = (None, false);
                    why = "the window is gone, or takes no more frames";
                }
            }
        }
        Err(unavailable(&why))
    }
}

/// A canvas whose size a script has set gives textures of that size, and wgpu does not notice.
#[cfg(all(target_family = "wasm", feature = "webgpu"))]
fn was_resized_by_the_page(drawable: &wgpu::SurfaceTexture) -> bool {
    let texture = &drawable.texture;
    let actual = texture
        .as_webgpu()
        .map(|actual| (actual.width(), actual.height()));
    actual.is_some_and(|actual| actual != (texture.width(), texture.height()))
}

#[cfg(not(all(target_family = "wasm", feature = "webgpu")))]
fn was_resized_by_the_page(_: &wgpu::SurfaceTexture) -> bool {
    false
}

/// One frame of a [`Surface`]. Natively, dropping it shows nothing. A browser shows what has been
/// committed to it as soon as the page's task ends, so do not await anything while holding one.
#[doc(alias = "CAMetalDrawable")]
#[must_use = "nothing is shown until the drawable is presented"]
pub struct Drawable {
    texture: Texture,
    /// `None` once it has been presented.
    raw: Option<wgpu::SurfaceTexture>,
    surface: Surface,
}

impl Drawable {
    /// The texture to draw into. Once the drawable is presented or dropped, using the texture or
    /// committing work that uses it is an [`InvalidArgument`](crate::ErrorKind::InvalidArgument).
    pub fn texture(&self) -> &Texture {
        &self.texture
    }

    /// Shows it, after all work committed so far.
    /// [`CommandBuffer::present_drawable`](crate::CommandBuffer::present_drawable) does the same at a commit.
    #[track_caller]
    pub fn present(self) -> Result<()> {
        Call::here("present").run(|| self.show())
    }

    pub(crate) fn show(mut self) -> Result<()> {
        let device = &self.texture.0.device;
        device.guard(|| {
            self.raw
                .take()
                .into_iter()
                .for_each(|raw| device.0.queue.present(raw));
            Ok(())
        })
    }
}

impl Drop for Drawable {
    fn drop(&mut self) {
        let root = &self.texture.0.shape.root;
        root.is_expired.store(true, Ordering::Relaxed);
        let mut chain = self.surface.0.lock();
        // Vulkan gets an image back only by presenting it, or by making the swap chain again.
        chain.is_configured &= self.raw.take().is_none();
        chain.has_drawable = false;
    }
}

impl fmt::Debug for Surface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Surface {:?} {:?}", self.format(), self.size())
    }
}

impl fmt::Debug for Drawable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Drawable({:?})", self.texture)
    }
}
