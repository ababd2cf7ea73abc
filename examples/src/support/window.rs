//! The window loop: a surface, the frame clock, and a mouse that moves the camera.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use tinplate::wgpu::TextureFormat;
use tinplate::{Device, DeviceOptions, ErrorKind, Surface, SurfaceDescriptor};
use winit::application::ApplicationHandler;
use winit::dpi::{LogicalSize, PhysicalPosition};
use winit::event::{MouseButton, MouseScrollDelta, WindowEvent};
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::{Window, WindowId};

use super::{Demo, Frame, Orbit};

/// A longer frame slows the animation, so that a simulation never falls ever further behind.
const LONGEST_STEP: Duration = Duration::from_millis(100);
const TITLE_INTERVAL: Duration = Duration::from_millis(500);

/// Makes a demo for frames of a format.
pub type Build<'a> = &'a dyn Fn(&Device, TextureFormat) -> Result<Box<dyn Demo>>;

/// Shows a demo, from `time` on, until the user closes its window.
pub fn run(size: [u32; 2], time: f32, build: Build) -> Result<()> {
    // winit's own message is a path into its source.
    let event_loop = EventLoop::new().map_err(|_| {
        anyhow!(
            "there is no display to open a window on; add `--out picture.png` to draw without one"
        )
    })?;
    let options = DeviceOptions::default().display_handle(event_loop.owned_display_handle());
    let mut app = App {
        device: pollster::block_on(Device::request(options))?,
        size,
        time,
        build,
        open: None,
        outcome: Ok(()),
    };
    event_loop.run_app(&mut app)?;
    app.outcome
}

struct App<'a> {
    device: Device,
    size: [u32; 2],
    time: f32,
    build: Build<'a>,
    open: Option<Open>,
    outcome: Result<()>,
}

struct Open {
    window: Arc<Window>,
    surface: Surface,
    demo: Box<dyn Demo>,
    orbit: Orbit,
    cursor: PhysicalPosition<f64>,
    is_dragging: bool,
    time: f32,
    last_frame: Instant,
    last_title: Instant,
    frames_since_title: u32,
}

impl App<'_> {
    fn open(&self, event_loop: &ActiveEventLoop) -> Result<Open> {
        let attributes = Window::default_attributes()
            .with_title("tinplate")
            .with_inner_size(LogicalSize::<u32>::from(self.size));
        let window = Arc::new(event_loop.create_window(attributes)?);
        let size = window.inner_size();
        let descriptor = SurfaceDescriptor::new(size.width, size.height).srgb(true);
        let surface = self.device.new_surface(window.clone(), &descriptor)?;
        window.request_redraw();
        Ok(Open {
            demo: (self.build)(&self.device, surface.format())?,
            window,
            surface,
            orbit: Orbit::default(),
            cursor: PhysicalPosition::default(),
            is_dragging: false,
            time: self.time,
            last_frame: Instant::now(),
            last_title: Instant::now(),
            frames_since_title: 0,
        })
    }

    fn stop_on_error(&mut self, event_loop: &ActiveEventLoop, outcome: Result<()>) {
        if outcome.is_err() {
            (self.outcome, self.open) = (outcome, None);
            event_loop.exit();
        }
    }
}

impl ApplicationHandler for App<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if self.open.is_none() {
            let outcome = self.open(event_loop).map(|open| self.open = Some(open));
            self.stop_on_error(event_loop, outcome);
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(open) = &mut self.open else { return };
        match event {
            WindowEvent::RedrawRequested => {
                let outcome = open.redraw();
                self.stop_on_error(event_loop, outcome);
            }
            WindowEvent::Resized(size) => open.surface.resize(size.width, size.height),
            WindowEvent::CloseRequested => event_loop.exit(),
            WindowEvent::KeyboardInput { event, .. } if event.state.is_pressed() => {
                match event.logical_key {
                    Key::Named(NamedKey::Escape) => event_loop.exit(),
                    Key::Character(typed) => open.demo.key(&typed),
                    _ => {}
                }
            }
            event => open.follow_mouse(&event),
        }
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        // The surface must go while the display is still connected.
        self.open = None;
    }
}

impl Open {
    fn redraw(&mut self) -> Result<()> {
        self.window.request_redraw();
        let drawable = match self.surface.next_drawable() {
            Err(error) if error.kind() == ErrorKind::SurfaceUnavailable => {
                // Nothing else paces the loop while the window is hidden.
                std::thread::sleep(LONGEST_STEP);
                return Ok(());
            }
            drawable => drawable?,
        };
        self.time += self.last_frame.elapsed().min(LONGEST_STEP).as_secs_f32();
        self.last_frame = Instant::now();
        self.demo.draw(&Frame {
            target: drawable.texture(),
            time: self.time,
            orbit: self.orbit,
        })?;
        self.window.pre_present_notify();
        drawable.present()?;
        self.show_frame_time();
        Ok(())
    }

    fn show_frame_time(&mut self) {
        self.frames_since_title += 1;
        let elapsed = self.last_title.elapsed();
        if elapsed >= TITLE_INTERVAL {
            let mut title = format!(
                "tinplate: {:.1?} a frame",
                elapsed / self.frames_since_title
            );
            title.extend(self.demo.status().map(|status| format!("; {status}")));
            self.window.set_title(&title);
            (self.last_title, self.frames_since_title) = (Instant::now(), 0);
        }
    }

    fn follow_mouse(&mut self, event: &WindowEvent) {
        match *event {
            WindowEvent::MouseInput {
                state,
                button: MouseButton::Left,
                ..
            } => {
                self.is_dragging = state.is_pressed();
            }
            WindowEvent::CursorMoved { position, .. } => {
                let from = std::mem::replace(&mut self.cursor, position);
                if self.is_dragging {
                    self.orbit
                        .drag((position.x - from.x) as f32, (position.y - from.y) as f32);
                }
            }
            WindowEvent::MouseWheel { delta, .. } => self.orbit.zoom(match delta {
                MouseScrollDelta::LineDelta(_, lines) => lines,
                MouseScrollDelta::PixelDelta(pixels) => pixels.y as f32 / 50.0,
            }),
            _ => {}
        }
    }
}
