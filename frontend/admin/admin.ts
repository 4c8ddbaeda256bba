import "./admin.css";
import { enableCopyButtons } from "../pages/copy.ts";

enableCopyButtons();
