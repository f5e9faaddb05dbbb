// The light that is out of balance, as a fraction of all `light`. A solve that starts from an earlier one may have much
// of the first where a change has left none of the second, so the fraction has a limit. Light that overflows still
// gives NaN.
float relativeResidual(float unsent, float light) {
    const float MOST = 1e6;
    return unsent / max(max(light, unsent / MOST), 1e-37);
}
