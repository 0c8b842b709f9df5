//! The waves of each kind of beat, and where they truly begin and end. Times are seconds from the R peak.

use isoline_signal::Waves;

use super::leads::{Vector, heart_vector};
use super::patient::{Patient, USUAL_AXIS_DEG, Wave};

const QTC_S: f64 = 0.41;
/// The durations of Q, R and S that the times within the complex are stated for.
const USUAL_QRS_S: [f64; 3] = [0.066, 0.11, 0.066];
/// Wide enough to be sampled at 250 Hz.
const PACING_SPIKE_S: f64 = 0.004;

/// A bump `(1 − u²)^sharpness`, with `u` from −1 to 1 over its rise and fall, and a flat top between them.
#[derive(Clone, Copy)]
pub(super) struct Lobe {
    pub peak_s: f64,
    rise_s: f64,
    top_s: f64,
    fall_s: f64,
    sharpness: i32,
    pub vector_mv: Vector,
}

impl Lobe {
    fn new(peak_s: f64, [rise_s, fall_s]: [f64; 2], sharpness: i32, vector_mv: Vector) -> Self {
        Self { peak_s, rise_s, top_s: 0.0, fall_s, sharpness, vector_mv }
    }

    pub fn height(&self, time_s: f64) -> f64 {
        let from_peak = time_s - self.peak_s;
        let u = if from_peak < 0.0 { from_peak / self.rise_s } else { (from_peak - self.top_s).max(0.0) / self.fall_s };
        if u.abs() < 1.0 { (1.0 - u * u).powi(self.sharpness) } else { 0.0 }
    }

    pub fn end_s(&self) -> f64 {
        self.peak_s + self.top_s + self.fall_s
    }
}

#[derive(Clone, Default)]
pub(super) struct Shape {
    pub lobes: Vec<Lobe>,
    pub waves: Waves,
}

fn halves(wave: Wave, scale: f64) -> [f64; 2] {
    [scale * wave.duration_s / 2.0; 2]
}

fn along(mv: f64, across: f64, back: f64) -> Vector {
    heart_vector(mv, mv * across, mv * back)
}

/// How much the slow waves shorten above 100 bpm.
fn hurry(rr_s: f64) -> f64 {
    (rr_s / 0.6).min(1.0).sqrt()
}

/// The start and the end of a narrow complex.
fn qrs_span_s(patient: &Patient) -> [f64; 2] {
    let [q, r, s] = [patient.q, patient.r, patient.s].map(|wave| wave.duration_s);
    let [q, r, s] = [q / USUAL_QRS_S[0], r / USUAL_QRS_S[1], s / USUAL_QRS_S[2]];
    [-(0.026 * r + 0.02 * q).max(0.036 * r), (0.029 * r + 0.02 * s).max(0.036 * r)]
}

impl Shape {
    /// A P wave that begins `pr_s` before a narrow complex would. An `ectopic` one spreads from low in the atria.
    pub fn atria(patient: &Patient, rr_s: f64, pr_s: f64, ectopic: bool) -> Self {
        let (p, hurry) = (patient.p, hurry(rr_s));
        let peak = (p.duration_s / 2.0 - pr_s) * hurry + qrs_span_s(patient)[0];
        let (shift, half) = (0.1 * p.duration_s * hurry, p.duration_s / 2.0 * hurry);
        let mv = if ectopic { -0.35 } else { 0.56 } * p.amplitude_mv;
        let mark = |time_s| (p.amplitude_mv != 0.0).then_some(time_s);
        Self {
            // The right atrium, then the left, which makes P biphasic in V1.
            lobes: vec![
                Lobe::new(peak - shift, halves(p, 0.9 * hurry), 2, along(mv, -0.1, -0.5)),
                Lobe::new(peak + shift, halves(p, 0.9 * hurry), 2, along(mv, 0.25, 0.25)),
            ],
            waves: Waves { p_on: mark(peak - half), p_peak: mark(peak), p_off: mark(peak + half), ..Waves::default() },
        }
    }

    /// The ventricles, reached through the conduction system.
    pub fn narrow(patient: &Patient, rr_s: f64) -> Self {
        let Patient { q, r, s, t, u, st_mv, .. } = *patient;
        let (hurry, width, [qrs_on, qrs_off]) = (hurry(rr_s), r.duration_s / USUAL_QRS_S[1], qrs_span_s(patient));
        let t_end = (QTC_S * rr_s.min(1.4).sqrt() + qrs_on).max(qrs_off + 0.04);
        let t_fall = (0.6 * t.duration_s * hurry * hurry).min(0.6 * (t_end - qrs_off));
        let t_peak = t_end - 0.9 * t_fall;
        // The septum's vector is nearly square to lead II: a tiny q there is the r of V1.
        let septum = (q.amplitude_mv / 0.025).clamp(0.0, 1.0);
        let st = Lobe::new(qrs_off, [0.04 * width, t_fall], 2, along(st_mv, 0.1, -0.3));
        let mut lobes = vec![
            Lobe::new(-0.026 * width, halves(q, 1.0), 6, heart_vector(-q.amplitude_mv, -0.08 * septum, -0.12 * septum)),
            Lobe::new(-0.014 * width, halves(q, 1.0), 6, heart_vector(0.0, 0.0, -0.38 * septum)),
            Lobe::new(0.0, halves(r, 1.0), 10, along(r.amplitude_mv, 0.17, 0.2)),
            Lobe::new(0.019 * width, halves(s, 1.1), 4, heart_vector(0.0, 0.0, 3.0 * s.amplitude_mv)),
            Lobe::new(0.029 * width, halves(s, 1.0), 6, along(-1.1 * s.amplitude_mv, 0.2, 0.0)),
            // The ST segment climbs gently into a T wave that falls faster than it rose.
            Lobe::new(t_peak, [t_peak, t_fall], 2, along(0.25 * t.amplitude_mv, 0.25, -1.3)),
            Lobe::new(t_peak, [1.3 * t_fall, t_fall], 4, along(0.75 * t.amplitude_mv, 0.25, -0.6)),
            Lobe::new(t_end + u.duration_s * hurry, halves(u, 2.0 * hurry), 3, along(u.amplitude_mv, 0.2, -0.7)),
            Lobe { top_s: t_peak - qrs_off, ..st },
        ];
        let (sin, cos) = (patient.axis_deg - USUAL_AXIS_DEG).to_radians().sin_cos();
        for Lobe { vector_mv: [x, y, _], .. } in &mut lobes {
            (*x, *y) = (cos * *x - sin * *y, sin * *x + cos * *y);
        }
        let t_wave = (t.amplitude_mv != 0.0).then_some([(t_peak - t_fall).max(qrs_off), t_peak, t_end]);
        Self::ventricles(lobes, [qrs_on, qrs_off], t_wave)
    }

    /// A beat that spreads through the muscle along `direction`: slow, slurred, and with a T wave that points away.
    pub fn wide(patient: &Patient, rr_s: f64, direction: Vector) -> Self {
        let (size, hurry) = (patient.r.amplitude_mv, hurry(rr_s).max(0.75));
        let part = |share: f64, twist: f64| {
            let [along, across, back] = direction.map(|part| share * size * part);
            heart_vector(along, across + twist * size, back)
        };
        let (qrs_on, qrs_off) = (-0.07 * hurry, 0.085 * hurry);
        let t_end = (0.46 * rr_s.min(1.2).sqrt() + qrs_on).min(0.8 * rr_s).max(qrs_off + 0.05);
        let t_fall = 0.42 * (t_end - qrs_off);
        let t_peak = t_end - 0.9 * t_fall;
        let lobes = vec![
            Lobe::new(0.0, [-1.1 * qrs_on, qrs_off], 2, part(0.5, 0.0)),
            Lobe::new(0.0, [0.04, 0.04], 3, part(0.5, -0.1)),
            Lobe::new(0.04 * hurry, [0.035, 0.04], 3, part(0.2, 0.12)),
            Lobe::new(t_peak, [t_peak, t_fall], 1, part(-0.16, 0.0)),
            Lobe::new(t_peak, [1.4 * t_fall, 1.25 * t_fall], 3, part(-0.22, 0.0)),
        ];
        Self::ventricles(lobes, [qrs_on, qrs_off], Some([(t_peak - t_fall).max(qrs_off), t_peak, t_end]))
    }

    /// A pacemaker's spike, and the beat that it starts at the apex of the right ventricle.
    pub fn paced(patient: &Patient, rr_s: f64) -> Self {
        let mut shape = Self::wide(patient, rr_s, [-0.6, 0.65, 0.6]);
        let spike_s = shape.waves.qrs_on.unwrap_or_default() - PACING_SPIKE_S;
        shape.lobes.push(Lobe::new(spike_s, [PACING_SPIKE_S; 2], 2, heart_vector(0.9, -0.5, -0.6)));
        shape
    }

    fn ventricles(lobes: Vec<Lobe>, qrs_s: [f64; 2], t_wave_s: Option<[f64; 3]>) -> Self {
        let ([qrs_on, qrs_off], [t_on, t_peak, t_off]) = (qrs_s.map(Some), t_wave_s.map_or([None; 3], |t| t.map(Some)));
        Self { lobes, waves: Waves { qrs_on, qrs_off, t_on, t_peak, t_off, ..Waves::default() } }
    }

    /// With the P wave that leads to it.
    pub fn after(mut self, atria: Self) -> Self {
        let Waves { p_on, p_peak, p_off, .. } = atria.waves;
        self.lobes.extend(atria.lobes);
        Self { waves: Waves { p_on, p_peak, p_off, ..self.waves }, ..self }
    }
}
