/** What the visitor's browser and system are. Only the words depend on this, never the routes. */

export type System = "windows" | "macos" | "linux" | "android" | "ios";
export type Obstacle = "insecure" | "ios" | "firefox" | "safari" | "linux" | "other";

export function systemOf(agent: string, touchPoints: number): System {
  // An iPad calls itself a Mac.
  if (/iPhone|iPad/.test(agent) || (/Macintosh/.test(agent) && touchPoints > 1)) return "ios";
  if (/Android|CrOS/.test(agent)) return "android";
  if (/Windows/.test(agent)) return "windows";
  return /Macintosh/.test(agent) ? "macos" : "linux";
}

/** Why a route is missing, given that it is. */
export function obstacleOf(agent: string, system: System, isSecure: boolean): Obstacle {
  // HTTPS would not help these, so they come first.
  if (system === "ios") return "ios";
  if (/Firefox\//.test(agent)) return "firefox";
  if (/Safari\//.test(agent) && !/Chrom(e|ium)\//.test(agent)) return "safari";
  if (!isSecure) return "insecure";
  return system === "linux" && "serial" in navigator ? "linux" : "other";
}
