//! The ADC on its own clock, with DMA into a ring. No software is in the timing of a conversion.

use core::sync::atomic::{AtomicU16, AtomicU32, Ordering, compiler_fence};

use isoline_firmware::recorder::{MAX_CONVERSIONS_PER_S, Plan, Sampler};
use rp2040_hal::{Adc, pac};

const RING_BYTES_LOG2: u8 = 15;
const RING_CODES: usize = 1 << (RING_BYTES_LOG2 - 1);
// The watchdog ends a stall before the ring can be lapped, so no conversion is ever lost uncounted.
const _: () = assert!((crate::WATCHDOG_MS * MAX_CONVERSIONS_PER_S / 1000) < RING_CODES as u32);

/// The DMA wraps an address by masking it, so the ring is aligned to its size.
#[repr(C, align(32768))]
struct Ring([AtomicU16; RING_CODES]);

static RING: Ring = Ring([const { AtomicU16::new(0) }; RING_CODES]);
/// Atomic only to keep it in RAM, where the DMA reads it with no wait for the flash.
static LAP_TRANSFERS: AtomicU32 = AtomicU32::new(RING_CODES as u32);

/// One channel fills the ring. At the end of each lap, the other starts it again.
const FILL: u8 = 0;
const RESTART: u8 = 1;

pub struct DmaSampler {
    adc: pac::ADC,
    dma: pac::DMA,
    read: usize,
}

impl DmaSampler {
    pub fn new(adc: pac::ADC, dma: pac::DMA, resets: &mut pac::RESETS) -> Self {
        let adc = Adc::new(adc, resets).free();
        resets.reset().modify(|_, w| w.dma().set_bit());
        resets.reset().modify(|_, w| w.dma().clear_bit());
        while resets.reset_done().read().dma().bit_is_clear() {}
        let (fill, restart) = (dma.ch(FILL.into()), dma.ch(RESTART.into()));
        // SAFETY: the channels write only to the ring, within which the address wraps, and to a register of their own.
        unsafe {
            restart.ch_read_addr().write(|w| w.bits(LAP_TRANSFERS.as_ptr() as u32));
            restart.ch_write_addr().write(|w| w.bits(fill.ch_al1_trans_count_trig().as_ptr() as u32));
            restart.ch_trans_count().write(|w| w.bits(1));
            restart.ch_al1_ctrl().write(|w| {
                w.data_size().size_word().treq_sel().permanent();
                w.chain_to().bits(RESTART).en().set_bit()
            });
            fill.ch_read_addr().write(|w| w.bits(adc.fifo().as_ptr() as u32));
            fill.ch_write_addr().write(|w| w.bits(RING.0.as_ptr() as u32));
            fill.ch_trans_count().write(|w| w.bits(RING_CODES as u32));
            fill.ch_ctrl_trig().write(|w| {
                w.data_size().size_halfword().treq_sel().adc();
                w.incr_write().set_bit().ring_sel().set_bit().ring_size().bits(RING_BYTES_LOG2);
                w.chain_to().bits(RESTART).en().set_bit()
            });
            adc.fcs().write(|w| w.en().set_bit().dreq_en().set_bit().thresh().bits(1));
        }
        let mut sampler = Self { adc, dma, read: 0 };
        sampler.stop();
        sampler
    }

    /// The oldest conversions that have not been taken yet.
    pub fn take(&mut self) -> &[u16] {
        // A lost conversion would swap the leads from there on.
        assert!(self.adc.fcs().read().over().bit_is_clear());
        let (start, written) = (self.read, self.written());
        let end = if written < start { RING_CODES } else { written };
        self.read = end % RING_CODES;
        compiler_fence(Ordering::Acquire);
        // SAFETY: the DMA has written this part, and the watchdog resets the chip before it comes round again.
        unsafe { core::slice::from_raw_parts(RING.0[start..end].as_ptr().cast(), end - start) }
    }

    /// From the count, since a wrapping address can be misread (erratum RP2040-E12).
    fn written(&self) -> usize {
        (RING_CODES - self.dma.ch(FILL.into()).ch_trans_count().read().bits() as usize) % RING_CODES
    }

    /// Leaves the converter powered and at rest, with nothing on its way to the ring.
    fn settle(&mut self) {
        self.adc.cs().write(|w| w.en().set_bit());
        while self.adc.cs().read().ready().bit_is_clear() {}
        cortex_m::asm::delay(500);
        self.read = self.written();
    }
}

impl Sampler for DmaSampler {
    fn start(&mut self, plan: &Plan) {
        self.settle();
        // SAFETY: a plan's period fits the divider's 24 bits, and its leads are inputs of the converter.
        unsafe {
            self.adc.div().write(|w| w.bits(plan.period - 256));
            self.adc.cs().write(|w| w.en().set_bit().rrobin().bits((1 << plan.leads) - 1).start_many().set_bit());
        }
    }

    fn stop(&mut self) {
        self.settle();
        self.adc.cs().write(|w| w.en().clear_bit());
    }
}
