//! Everything that depends on the graphics device. When that is lost, this is dropped and opened again, and the app
//! does not notice.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use isoline_monitor::Severity;
use isoline_render::Gpu;
use wgpu::CurrentSurfaceTexture;
use winit::event::WindowEvent;
use winit::event_loop::ActiveEventLoop;
use winit::window::Window;

use super::app::App;
use super::painter::Painter;
use super::screenshot::Camera;
use super::theme;

pub struct Display {
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    configured: bool,
    painter: Painter,
    context: egui::Context,
    input: egui_winit::State,
    gpu: Gpu,
    fault: Arc<OnceLock<String>>,
}

pub struct Drawn {
    /// `None` if no frame was presented.
    pub preparation: Option<Duration>,
    /// When the controls want another frame, if nothing else happens.
    pub again_after: Duration,
}

impl Display {
    pub fn open(events: &ActiveEventLoop, window: &Arc<Window>) -> Result<Self> {
        // The GL back end finds no adapter without the display handle.
        let handle = Box::new(events.owned_display_handle());
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_with_display_handle_from_env(handle));
        let surface = instance.create_surface(window.clone());
        // With no driver at all both fail, and the adapter's error is the one that names the remedy.
        let gpu = Gpu::new(instance, surface.as_ref().ok())?;
        let surface = surface.context("the graphics driver cannot draw in this window. Try WGPU_BACKEND=gl")?;
        let mut config = surface
            .get_default_config(&gpu.adapter, 1, 1)
            .context("the graphics adapter cannot draw in this window")?;
        config.format = egui_wgpu::preferred_framebuffer_format(&surface.get_capabilities(&gpu.adapter).formats)?;
        config.usage = gpu.surface_usage(&surface);
        config.present_mode = wgpu::PresentMode::AutoVsync;
        config.desired_maximum_frame_latency = 1;

        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (fault.clone(), fault.clone());
        gpu.device.on_uncaptured_error(Arc::new(move |error| drop(on_error.set(error.to_string()))));
        gpu.device.set_device_lost_callback(move |_, reason| drop(on_loss.set(reason)));

        let context = theme::context();
        let scale = Some(window.scale_factor() as f32);
        let largest = Some(gpu.device.limits().max_texture_dimension_2d as usize);
        let input = egui_winit::State::new(context.clone(), egui::ViewportId::ROOT, window, scale, None, largest);
        let painter = Painter::new(&gpu, config.format);
        Ok(Self { surface, config, configured: false, painter, context, input, gpu, fault })
    }

    /// Whether the event calls for a new frame.
    pub fn take_event(&mut self, window: &Window, event: &WindowEvent) -> bool {
        self.input.on_window_event(window, event).repaint
    }

    pub fn draw(&mut self, window: &Window, app: &mut App) -> Result<Drawn> {
        // Drivers and wgpu panic on some faults of the device, and a recording must outlive them.
        let drawn = catch_unwind(AssertUnwindSafe(|| self.draw_frame(window, app)));
        match self.fault.get() {
            Some(fault) => bail!("{fault}"),
            None => drawn.map_err(|_| anyhow!("drawing failed"))?,
        }
    }

    fn draw_frame(&mut self, window: &Window, app: &mut App) -> Result<Drawn> {
        let largest = self.gpu.device.limits().max_texture_dimension_2d;
        let size = <[u32; 2]>::from(window.inner_size()).map(|side| side.min(largest));
        if size.contains(&0) {
            return Ok(Drawn { preparation: None, again_after: Duration::MAX });
        }
        if !self.configured || size != [self.config.width, self.config.height] {
            [self.config.width, self.config.height] = size;
            self.surface.configure(&self.gpu.device, &self.config);
            self.configured = true;
        }
        let skipped = Ok(Drawn { preparation: None, again_after: Duration::ZERO });
        let frame = match self.surface.get_current_texture() {
            CurrentSurfaceTexture::Success(frame) | CurrentSurfaceTexture::Suboptimal(frame) => frame,
            CurrentSurfaceTexture::Timeout | CurrentSurfaceTexture::Occluded => return skipped,
            CurrentSurfaceTexture::Outdated => {
                self.configured = false;
                return skipped;
            }
            CurrentSurfaceTexture::Lost | CurrentSurfaceTexture::Validation => bail!("the window's surface is gone"),
        };
        let started_at = Instant::now();
        let output = self.painter.compose(&self.gpu, &self.context, self.input.take_egui_input(window), app);
        self.input.handle_platform_output(window, output.platform_output);
        let prepared_at = self.painter.paint(&self.gpu, &frame.texture.create_view(&Default::default()), size)?;
        window.pre_present_notify();
        self.gpu.queue.present(frame);

        if let Some(to) = app.take_picture_wanted() {
            match Camera::new(&self.gpu, size, output.pixels_per_point).save(app, &to) {
                Ok(()) => app.notify(Severity::Info, format!("Saved {}", to.path.display())),
                Err(error) => app.notify(Severity::Error, format!("{error:#}")),
            }
        }
        let wanted = output.viewport_output.get(&egui::ViewportId::ROOT).map(|viewport| viewport.repaint_delay);
        Ok(Drawn { preparation: Some(prepared_at - started_at), again_after: wanted.unwrap_or(Duration::MAX) })
    }
}
