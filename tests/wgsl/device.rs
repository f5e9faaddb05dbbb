//! Draws one full-screen triangle with wgpu.

use rugose::glam::Vec4;
use wgpu::util::{DeviceExt, TextureDataOrder};

/// The pictures' side. A row of it is a multiple of the 256 bytes that a copy needs.
pub const SIZE: u32 = 128;

pub struct Device {
    device: wgpu::Device,
    queue: wgpu::Queue,
    layout: wgpu::BindGroupLayout,
    maps: wgpu::BindGroup,
}

impl Device {
    /// The two are KTX2 files, as `rugose maps` writes them.
    pub fn new(cones: &[u8], distances: &[u8]) -> Self {
        let instance = wgpu::Instance::default();
        let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
        let wanted = wgpu::DeviceDescriptor {
            required_features: wgpu::Features::TEXTURE_FORMAT_16BIT_NORM,
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&wanted)).unwrap();

        let views = [cones, distances].map(|file| texture(&device, &queue, file).create_view(&Default::default()));
        let trilinear = device.create_sampler(&wgpu::SamplerDescriptor {
            address_mode_u: wgpu::AddressMode::Repeat,
            address_mode_v: wgpu::AddressMode::Repeat,
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            mipmap_filter: wgpu::MipmapFilterMode::Linear,
            ..Default::default()
        });
        let nearest = device.create_sampler(&Default::default());
        let resources = [
            wgpu::BindingResource::TextureView(&views[0]),
            wgpu::BindingResource::TextureView(&views[1]),
            wgpu::BindingResource::Sampler(&trilinear),
            wgpu::BindingResource::Sampler(&nearest),
        ];
        let entries: Vec<_> =
            (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource }).collect();
        let layout = layout(&device);
        let maps =
            device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout: &layout, entries: &entries });
        Self { device, queue, layout, maps }
    }

    /// `wgsl` has the stages `cover` and `trace`.
    pub fn draw(&self, wgsl: &str) -> Vec<Vec4> {
        let format = wgpu::TextureFormat::Rgba32Float;
        let size = wgpu::Extent3d { width: SIZE, height: SIZE, depth_or_array_layers: 1 };
        let usage = wgpu::TextureUsages::RENDER_ATTACHMENT | wgpu::TextureUsages::COPY_SRC;
        let picture = self.device.create_texture(&wgpu::TextureDescriptor { usage, ..descriptor(format, size) });
        let pixels = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: u64::from(16 * SIZE * SIZE),
            usage: wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ,
            mapped_at_creation: false,
        });

        let mut encoder = self.device.create_command_encoder(&Default::default());
        let view = &picture.create_view(&Default::default());
        let attachment =
            wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops: Default::default() };
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(attachment)],
            ..Default::default()
        });
        pass.set_pipeline(&self.pipeline(wgsl, format));
        pass.set_bind_group(0, &self.maps, &[]);
        pass.draw(0..3, 0..1);
        drop(pass);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(16 * SIZE), ..Default::default() };
        encoder.copy_texture_to_buffer(
            picture.as_image_copy(),
            wgpu::TexelCopyBufferInfo { buffer: &pixels, layout },
            size,
        );
        self.queue.submit([encoder.finish()]);

        pixels.map_async(wgpu::MapMode::Read, .., Result::unwrap);
        self.device.poll(wgpu::PollType::wait_indefinitely()).unwrap();
        bytemuck::pod_collect_to_vec(&pixels.get_mapped_range(..).unwrap()[..])
    }

    fn pipeline(&self, wgsl: &str, format: wgpu::TextureFormat) -> wgpu::RenderPipeline {
        let source = wgpu::ShaderSource::Wgsl(wgsl.into());
        let module = &self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
        let layouts =
            wgpu::PipelineLayoutDescriptor { bind_group_layouts: &[Some(&self.layout)], ..Default::default() };
        self.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: Some(&self.device.create_pipeline_layout(&layouts)),
            vertex: wgpu::VertexState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &[],
            },
            fragment: Some(wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &[Some(format.into())],
            }),
            primitive: Default::default(),
            depth_stencil: None,
            multisample: Default::default(),
            multiview_mask: None,
            cache: None,
        })
    }
}

fn descriptor(format: wgpu::TextureFormat, size: wgpu::Extent3d) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size,
        mip_level_count: 1,
        sample_count: 1,
        dimension: if size.depth_or_array_layers > 1 { wgpu::TextureDimension::D3 } else { wgpu::TextureDimension::D2 },
        format,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
        texture_binding_view_dimension: None,
    }
}

fn texture(device: &wgpu::Device, queue: &wgpu::Queue, file: &[u8]) -> wgpu::Texture {
    let reader = ktx2::Reader::new(file).unwrap();
    let header = reader.header();
    let format = match header.format.unwrap() {
        ktx2::Format::R16G16_UNORM => wgpu::TextureFormat::Rg16Unorm,
        ktx2::Format::R8_UNORM => wgpu::TextureFormat::R8Unorm,
        other => panic!("{other:?}"),
    };
    let depth_or_array_layers = header.pixel_depth.max(1);
    let size = wgpu::Extent3d { width: header.pixel_width, height: header.pixel_height, depth_or_array_layers };
    let descriptor = wgpu::TextureDescriptor { mip_level_count: header.level_count, ..descriptor(format, size) };
    let levels: Vec<_> = reader.levels().map(|level| level.data).collect();
    device.create_texture_with_data(queue, &descriptor, TextureDataOrder::MipMajor, &levels.concat())
}

fn layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let texture = |view_dimension| wgpu::BindingType::Texture {
        sample_type: Default::default(),
        view_dimension,
        multisampled: false,
    };
    let sampler = wgpu::BindingType::Sampler(wgpu::SamplerBindingType::Filtering);
    let kinds = [texture(wgpu::TextureViewDimension::D2), texture(wgpu::TextureViewDimension::D3), sampler, sampler];
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::FRAGMENT,
        ty,
        count: None,
    };
    let entries: Vec<_> = (0..).zip(kinds).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
}
